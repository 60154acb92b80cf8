"""Tells the supervisor that the worker's loops still turn. It replaces a worker that falls silent."""

from __future__ import annotations

import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_SECONDS = 1.0


class Pulse:
    def __init__(self, fd: int) -> None:
        self._fd, self._alive, self._excused = fd, False, False
        threading.Thread(target=self._send, name="pulse", daemon=True).start()

    def beat(self) -> None:
        self._alive = True

    @contextmanager
    def excused(self) -> Iterator[None]:
        """Around a call to the store, which has its own timeout and may carry half a gigabyte."""
        self._excused = True
        try:
            yield
        finally:
            self._excused, self._alive = False, True

    def _send(self) -> None:
        while True:
            if self._alive or self._excused:
                self._alive = False
                with suppress(OSError):
                    os.write(self._fd, b".")
            time.sleep(_SECONDS)
