"""Processes that do chemistry for the API and the workers. They are forked from one that has only imported it."""

from __future__ import annotations

import multiprocessing
import os
import signal
import tempfile
import threading
from multiprocessing.context import ForkServerContext

_LONGEST_SOCKET_FOLDER = 60


def fork_context(*modules: str) -> ForkServerContext:
    # The fork server's socket goes in the temporary folder, and a socket's path holds about 100 bytes.
    if len(os.fsencode(tempfile.gettempdir())) > _LONGEST_SOCKET_FOLDER:
        tempfile.tempdir = "/tmp"
    # Forking after a multi-threaded PySCF call would hang the child; the fork server never makes one.
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(list(modules))
    return context


def end_with_parent() -> None:
    """Called first in a helper. It then ends when its parent does, and leaves stop signals to the parent."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = multiprocessing.parent_process()
    assert parent is not None

    def watch() -> None:
        parent.join()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
