"""Keeps the saving of checkpoints to a small share of a job's time."""

from __future__ import annotations

import time
from collections.abc import Callable

_SHARE_OF_TIME = 0.02


class PacedCheckpoints:
    """For `run_job`'s `on_checkpoint`. What comes too soon is kept for `flush`."""

    def __init__(self, save: Callable[[bytes], None], least_seconds: float = 0.0) -> None:
        self._save, self._least_seconds = save, least_seconds
        self._due = time.monotonic() + least_seconds
        self._pending: Callable[[], bytes] | None = None

    def offer(self, serialise: Callable[[], bytes]) -> None:
        self._pending = serialise
        if time.monotonic() >= self._due:
            self.flush()

    def flush(self) -> None:
        began, serialise, self._pending = time.monotonic(), self._pending, None
        if serialise:
            self._save(serialise())
            self._due = began + max(self._least_seconds, (time.monotonic() - began) / _SHARE_OF_TIME)
