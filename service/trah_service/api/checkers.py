"""The API's pool of processes that check inputs."""

from __future__ import annotations

import asyncio
from collections.abc import Callable
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from typing import Any, TypeVar

from trah_schemas.job import Limits
from trah_service.api import checking
from trah_service.api.checking import Refused
from trah_service.api.refusals import Refusal
from trah_service.helper_processes import end_with_parent, fork_context
from trah_service.store.jobs import Item
from trah_service.store.packing import to_json

T = TypeVar("T")

_PROCESSES = 2
_ITEMS_A_CALL = 20
_FIRST_JOB = {
    "driver": "energy",
    "model": {"method": "hf", "basis": "sto-3g"},
    "molecule": {"symbols": ["He"], "geometry": [0, 0, 0]},
}


class Checkers:
    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._pool = self._new_pool()

    @staticmethod
    def _new_pool() -> ProcessPoolExecutor:
        context = fork_context(checking.__name__, "trah_qcengine.validation")
        return ProcessPoolExecutor(_PROCESSES, context, initializer=end_with_parent)

    async def warm_up(self) -> None:
        """Pays for the imports before the first request comes."""
        await self.job(to_json(_FIRST_JOB))

    async def job(self, body: bytes) -> Item | Refused:
        return await self._run(checking.check_body, body)

    async def batch(self, body: bytes) -> list[Item] | Refused:
        texts = await self._run(checking.split_batch, body)
        if isinstance(texts, Refused):
            return texts
        # One short call at a time, which leaves the other process to everyone else.
        items: list[Item] = []
        for start in range(0, len(texts), _ITEMS_A_CALL):
            items += await self._run(checking.check_items, texts[start : start + _ITEMS_A_CALL])
        return items

    async def _run(self, function: Callable[[Any, Limits], T], argument: object) -> T:
        # A second try, since the process may have died of something else than this input.
        for _ in range(2):
            pool = self._pool
            try:
                return await asyncio.wrap_future(pool.submit(function, argument, self._limits))
            except BrokenProcessPool:
                if pool is self._pool:
                    self._pool = self._new_pool()
            except OSError as error:
                raise Refusal(
                    503, "service", f"it cannot start a process to check the input: {error.strerror}"
                ) from error
        raise Refusal(422, "input", "checking it ended the checking process twice; it may need too much memory")

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)
