"""Workers' scratch folders. A live one is locked, so that what a `kill -9` left can be told from it and removed."""

from __future__ import annotations

import fcntl
import os
import shutil
from contextlib import suppress
from pathlib import Path
from typing import IO

PREFIX = "trah-worker-"
_LOCK = "in-use"


def hold(folder: Path) -> IO[bytes]:
    """Makes the folder if a cleaner of temporary files has removed it. It is held until the file is closed."""
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    lock = (folder / _LOCK).open("a+b", buffering=0)
    with suppress(OSError):  # On a file system without locks it stays empty, and the folder is never swept.
        fcntl.flock(lock, fcntl.LOCK_SH)
        lock.truncate(1)
    return lock


def sweep(parent: Path) -> None:
    for path in parent.glob(f"{PREFIX}*/{_LOCK}"):
        with suppress(OSError), path.open("r+b") as lock:
            found = os.fstat(lock.fileno())
            if found.st_size and found.st_uid == os.getuid():
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                shutil.rmtree(path.parent, ignore_errors=True)
