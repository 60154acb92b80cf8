"""Reading the user's files and writing results."""

from __future__ import annotations

import json
import os
import sys
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from trah_service.cli.terminal import BAD_USAGE, Json, stop
from trah_service.reading import Choices, ReadError, read_job

MAX_BYTES = 2**30
STANDARD_INPUT = Path("-")


def read_bytes(path: Path) -> bytes:
    try:
        if path == STANDARD_INPUT:
            data = sys.stdin.buffer.read(MAX_BYTES + 1)
        else:
            with path.open("rb") as file:
                data = None if os.fstat(file.fileno()).st_size > MAX_BYTES else file.read(MAX_BYTES + 1)
    except OSError as error:
        raise ReadError("file", f"cannot read {path}: {error.strerror}") from None
    if data is None or len(data) > MAX_BYTES:
        raise ReadError("file", f"{path} is larger than {MAX_BYTES >> 30} GiB, which is the limit")
    return data


def load_job(path: Path, choices: Choices) -> Json:
    # A file's name need not be valid Unicode, but a molecule's must.
    name = None if path == STANDARD_INPUT else path.stem.encode(errors="replace").decode()
    return read_job(read_bytes(path), replace(choices, filename=path.name), name, partial(_neighbour, path))


def _neighbour(path: Path, name: str) -> bytes | None:
    """The name in a user's file only ever picks from the listing of that file's own folder."""
    with suppress(OSError):
        return next((read_bytes(each) for each in path.parent.iterdir() if each.name == name.removeprefix("./")), None)
    return None


def check_writable(path: Path) -> None:
    """Before the work, so that hours of it are not lost to a mistyped folder."""
    if not path.parent.is_dir():
        stop(f"cannot write {path}: there is no folder {path.parent}", BAD_USAGE)
    if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
        stop(f"cannot write {path}: it is a folder, or permission is denied; name another place with -o", BAD_USAGE)


def write_result(path: Path, result: Json) -> None:
    write_text(path, json.dumps(result, indent=1) + "\n")


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode())


def write_bytes(path: Path, data: bytes) -> None:
    """Whole or not at all. Raises OSError."""
    if path.is_symlink() or (path.exists() and not path.is_file()):  # /dev/stdout or a pipe: not to be replaced
        path.write_bytes(data)
        return
    unfinished = path.with_name(f".trah-{os.getpid()}.partial")
    try:
        unfinished.write_bytes(data)
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)
