"""No child outlives its supervisor, even after `kill -9`."""

from __future__ import annotations

import ctypes
import os
import signal
import sys
import threading
from collections.abc import Callable

_PR_SET_PDEATHSIG = 1


def kernel_tether() -> Callable[[], None] | None:
    """On Linux, a `preexec_fn` that has the kernel send SIGTERM when this process ends. It serves any program."""
    if sys.platform != "linux":
        return None
    prctl, supervisor = ctypes.CDLL(None).prctl, os.getpid()

    def tether() -> None:
        prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
        if os.getppid() != supervisor:
            os._exit(1)

    return tether


def end_with_supervisor() -> None:
    """The same for our own programs on any system: their standard input is a pipe that the supervisor holds."""

    def watch() -> None:
        os.read(0, 1)
        os.kill(os.getpid(), signal.SIGTERM)

    threading.Thread(target=watch, name="tether", daemon=True).start()
