"""Mends the end of the embedded store's append-only file after a power cut."""

from __future__ import annotations

import os
import shutil
import time
from pathlib import Path

from trah_service.logs import log

_BLOCK_BYTES = 2**20


def mend_journals(folder: Path) -> None:
    """A file system may record a file's new length before its content, which then reads as zeros.

    Nothing there was acknowledged, since every write is synced first. Valkey itself drops half a command before them.
    """
    for path in (folder / "appendonlydir").glob("*.incr.aof"):
        size, kept = path.stat().st_size, _length_without_zeros(path)
        if kept < size:
            copy = folder / f"{path.name}.damaged-{time.strftime('%Y%m%d-%H%M%S')}"
            shutil.copy(path, copy)
            os.truncate(path, kept)
            log.warning("the store's file ended in zeros, and was repaired", bytes_cut=size - kept, copy=str(copy))


def _length_without_zeros(path: Path) -> int:
    with path.open("rb") as file:
        end = file.seek(0, os.SEEK_END)
        while end:
            start = file.seek(max(end - _BLOCK_BYTES, 0))
            if content := file.read(end - start).rstrip(b"\0"):
                return start + len(content)
            end = start
    return 0
