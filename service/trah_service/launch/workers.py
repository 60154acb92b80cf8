"""How many workers to start, and what each may use."""

from __future__ import annotations

import math
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from trah_service import scratch
from trah_service.launch.supervisor import Child
from trah_service.settings import QUEUE_NAME, SetupError, WorkerSettings

_DEFAULT_CORES = 4
_WORKERS_SHARE_OF_MEMORY = 0.75


@dataclass(frozen=True)
class WorkerOptions:
    """As given on the command line; None is to be derived from the machine."""

    count: int | None
    cores: int | None
    memory_gib: float | None
    time_limit: float
    queues: str
    scratch: Path | None

    def __post_init__(self) -> None:
        for option, value in (("--memory", self.memory_gib), ("--time-limit", self.time_limit)):
            if value is not None and not 0 < value < math.inf:
                raise SetupError(f"{option}: give a number above 0")
        if not all(re.fullmatch(QUEUE_NAME, name) for name in self.queue_names):
            raise SetupError("--queues: give names of lower-case letters, digits, _ and -, with commas between them")

    @property
    def queue_names(self) -> list[str]:
        return sorted({name.strip() for name in self.queues.split(",")})


def _cgroup_numbers(name: str) -> list[int]:
    """A container's limit, which the machine's totals do not show. Empty where there is none."""
    with suppress(OSError, ValueError):
        return [int(word) for word in (Path("/sys/fs/cgroup") / name).read_text().split()]
    return []


def _machine_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    quota = _cgroup_numbers("cpu.max")
    return min(cores, max(quota[0] // quota[1], 1)) if quota else cores


def _machine_gib() -> float:
    return min([psutil.virtual_memory().total, *_cgroup_numbers("memory.max")]) / 2**30


@contextmanager
def worker_children(options: WorkerOptions, redis_url: str, group: str) -> Iterator[list[Child]]:
    """Each with a scratch folder, which is removed on leaving. No other live supervisor may have the same `group`."""
    machine_cores = _machine_cores()
    count = max(machine_cores // (options.cores or _DEFAULT_CORES), 1) if options.count is None else options.count
    children, parent = [], Path(options.scratch or tempfile.gettempdir()).absolute()
    scratch.sweep(parent)
    with ExitStack() as stack:
        for number in range(1, count + 1):
            try:
                folder = tempfile.mkdtemp(prefix=scratch.PREFIX, dir=parent)
                stack.enter_context(scratch.hold(Path(folder)))
            except OSError as error:
                raise SetupError(f"--scratch: cannot write to {parent}: {error.strerror}") from error
            stack.callback(shutil.rmtree, folder, ignore_errors=True)
            heard, sent = os.pipe()
            for end in (heard, sent):
                os.set_blocking(end, False)
                stack.callback(os.close, end)
            settings = WorkerSettings(
                redis_url=redis_url,
                slot=f"{group}-{number}",
                queues=options.queue_names,
                cores=options.cores or max(machine_cores // count, 1),
                memory_gib=options.memory_gib or round(_machine_gib() * _WORKERS_SHARE_OF_MEMORY / count, 2),
                time_limit=options.time_limit,
                scratch=folder,
                pulse_fd=sent,
            )
            # OpenMP and BLAS size their pools as they load, perhaps from a setting meant for another program.
            threads = {name: str(settings.cores) for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS")}
            command = [sys.executable, "-P", "-m", "trah_service.worker"]
            children.append(
                Child(f"worker {number}", command, settings.as_environment() | threads, (sent,), pulse=heard)
            )
        yield children
