"""What a worker and its job process say to each other, over a pipe of their own."""

from __future__ import annotations

from typing import NamedTuple


class Assignment(NamedTuple):
    input: bytes
    checkpoint: bytes | None
    cores: int
    memory_gib: float
    scratch: str


class Row(NamedTuple):
    json: str


class Activity(NamedTuple):
    text: str


class Resumed(NamedTuple):
    """The checkpoint was of use."""


class Checkpoint(NamedTuple):
    orbitals: bytes


class Share(NamedTuple):
    """Jobs for other workers: a summary and a packed input for each digest."""

    parts: dict[str, tuple[str, bytes]]


class Collect(NamedTuple):
    """The worker answers as `LeaseStore.collect` does."""

    digest: str


class Finished(NamedTuple):
    result: bytes
    energy: float | None
    error: str | None


Message = Row | Activity | Resumed | Checkpoint | Share | Collect | Finished
