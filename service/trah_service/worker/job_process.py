"""The worker's handle on its job process, which is kept from job to job and replaced when it has to be killed."""

from __future__ import annotations

import ctypes
import math
import os
import shutil
import signal
import time
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import psutil

from trah_service import scratch
from trah_service.helper_processes import fork_context
from trah_service.worker.messages import Assignment, Message

_OUTPUT_TAIL_BYTES = 16_000


def _serve_jobs(*arguments: Any) -> None:
    # Imported here, so that only the fork server and its children load PySCF.
    from trah_service.worker.job_main import serve_jobs

    serve_jobs(*arguments)


class JobProcess:
    def __init__(self, folder: Path) -> None:
        self.scratch, self._output = folder / "job", folder / "output.txt"
        self._lock: IO[bytes] | None = None
        self.clean()
        context = fork_context("trah_service.worker.job_main")
        self._may_run_until = context.RawValue(ctypes.c_double, math.inf)
        self._pipe, far_end = context.Pipe()
        self._process = context.Process(target=_serve_jobs, args=(far_end, self._may_run_until, str(self._output)))
        self._process.start()
        far_end.close()
        self._pipe.recv()
        self._handle = psutil.Process(self._process.pid)
        self._idle_bytes = self._private_bytes()

    def send(self, message: Assignment | bytes | None) -> None:
        with suppress(OSError):  # If it has died, `receive` says so.
            self._pipe.send(message)

    def receive(self, timeout: float) -> Message | None:
        """Raises EOFError when the process has ended."""
        try:
            return self._pipe.recv() if self._pipe.poll(timeout) else None
        except OSError as error:
            raise EOFError from error

    def allow_until(self, deadline: float) -> None:
        """Past that time on the monotonic clock the process pauses itself, until the next call."""
        self._may_run_until.value = deadline
        self.signal(signal.SIGCONT)

    def signal(self, number: int) -> None:
        with suppress(psutil.Error):
            self._handle.send_signal(number)

    def is_alive(self) -> bool:
        return self._process.is_alive()

    def used_gib(self) -> float:
        """Memory beyond that of the idle process."""
        return (self._private_bytes() - self._idle_bytes) / 2**30

    def _private_bytes(self) -> int:
        try:
            memory = self._handle.memory_info()
        except psutil.Error:
            return 0
        # Mapped scratch files and libraries are not counted: the kernel can drop them.
        return memory.rss - getattr(memory, "shared", 0)

    def dump_stack(self) -> None:
        self.signal(signal.SIGUSR1)
        self.allow_until(time.monotonic() + 1)
        time.sleep(0.2)

    def kill(self) -> str:
        """Says how the process ended, which may have been before."""
        self.signal(signal.SIGKILL)
        self._process.join(5)
        code = self._process.exitcode or 0
        if code == -signal.SIGKILL:
            return "signal 9, which is what the kernel sends when the machine runs out of memory"
        return f"signal {-code} ({signal.strsignal(-code)})" if code < 0 else f"exit status {code}"

    def output(self) -> str:
        """The end of what it wrote during this job."""
        with suppress(OSError), self._output.open("rb") as file:
            file.seek(max(file.seek(0, os.SEEK_END) - _OUTPUT_TAIL_BYTES, 0))
            return file.read().decode(errors="replace")
        return ""

    def clean(self) -> None:
        shutil.rmtree(self.scratch, ignore_errors=True)
        earlier, self._lock = self._lock, scratch.hold(self.scratch.parent)
        if earlier:
            earlier.close()
        self.scratch.mkdir(exist_ok=True)
        self._output.write_bytes(b"")
