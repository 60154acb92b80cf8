"""The cores, memory and scratch folder of a job.

Dense algebra runs as single-threaded BLAS calls on a pool of Python threads. That also spreads NumPy's elementwise
work over the cores, and idle threads sleep: BLAS's own threads would spin against PySCF's OpenMP threads.
"""

from __future__ import annotations

import functools
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

import psutil
from pyscf import lib
from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")


@contextmanager
def job_resources(threads: int, scratch: str | None = None) -> Iterator[None]:
    """Run all work inside on `threads` cores, with temporary files in `scratch`."""
    with (
        lib.with_omp_threads(threads),
        lib.temporary_env(lib.param, TMPDIR=scratch or lib.param.TMPDIR),
        _libraries().limit(limits=1, user_api="blas"),
    ):
        yield


def in_parallel(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Results in the order of `items`, so that a sum over them is the same on any number of cores."""
    threads = lib.num_threads()
    if threads == 1:
        yield from map(work, items)
        return
    pool = _pool(threads, os.getpid())
    pending: deque[Future[Result]] = deque()
    for item in items:
        pending.append(pool.submit(work, item))
        if len(pending) > 4 * threads:
            yield pending.popleft().result()
    while pending:
        yield pending.popleft().result()


class MemoryBudget:
    """What is left for caches. Everything that asks here can also work without, more slowly."""

    def __init__(self, limit_mb: float, workspace_bytes: float = 0.0) -> None:
        self.free = limit_mb * 1e6 * 0.9 - workspace_bytes - psutil.Process().memory_info().rss

    def claim(self, size: float) -> bool:
        if size > self.free:
            return False
        self.free -= size
        return True


@functools.cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


@functools.cache
def _pool(threads: int, _process: int) -> ThreadPoolExecutor:
    """One for each process, since a forked child has none of its parent's threads."""
    return ThreadPoolExecutor(threads, "trah", initializer=lib.num_threads, initargs=(1,))
