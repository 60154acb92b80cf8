"""The API's pools of processes that check inputs."""

from __future__ import annotations

import asyncio
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from typing import TypeVar

from trah_schemas.job import Limits
from trah_service.api import checking
from trah_service.api.checking import Refused
from trah_service.api.refusals import Refusal
from trah_service.helper_processes import fork_context
from trah_service.store.jobs import Item
from trah_service.store.packing import to_json

T = TypeVar("T")

_PROCESSES = 2
_ITEMS_A_CALL = 20
_BULK_FROM_BYTES = 2**16
_BULK_NICENESS = 5
_FIRST_JOB = {
    "driver": "energy",
    "model": {"method": "hf", "basis": "sto-3g"},
    "molecule": {"symbols": ["He"], "geometry": [0, 0, 0]},
}


class _Pool:
    def __init__(self, niceness: int) -> None:
        self._niceness = niceness
        self._pool = self._new_pool()

    def _new_pool(self) -> ProcessPoolExecutor:
        context = fork_context(checking.__name__, "trah_qcengine.validation")
        return ProcessPoolExecutor(_PROCESSES, context, checking.begin, (self._niceness,))

    async def run(self, function: Callable[..., T], *arguments: object) -> T:
        # A second try, since the process may have died of something else than this input.
        for _ in range(2):
            pool = self._pool
            try:
                return await asyncio.wrap_future(pool.submit(function, *arguments))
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


class Checkers:
    """Large work has processes of its own, of which an owner gets one at a time. Small requests never wait for it."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._quick, self._bulk = _Pool(0), _Pool(_BULK_NICENESS)
        self._turns: defaultdict[str, asyncio.Lock] = defaultdict(asyncio.Lock)

    async def warm_up(self) -> None:
        """Pays for the imports before the first request comes."""
        await self.job("", bytearray(to_json(_FIRST_JOB)))

    async def in_bulk(self, owner: str, function: Callable[..., T], *arguments: object) -> T:
        async with self._turns[owner]:
            return await self._bulk.run(function, *arguments)

    async def by_size(self, owner: str, function: Callable[..., T], body: bytearray, argument: object) -> T:
        if len(body) < _BULK_FROM_BYTES:
            return await self._quick.run(function, body, argument)
        return await self.in_bulk(owner, function, body, argument)

    async def job(self, owner: str, body: bytearray) -> Item | Refused:
        return await self.by_size(owner, checking.check_body, body, self._limits)

    async def batch(self, owner: str, body: bytearray) -> list[Item] | Refused:
        texts = await self.by_size(owner, checking.split_batch, body, self._limits)
        if isinstance(texts, Refused):
            return texts
        items: list[Item] = []
        for start in range(0, len(texts), _ITEMS_A_CALL):
            items += await self.in_bulk(owner, checking.check_items, texts[start : start + _ITEMS_A_CALL], self._limits)
        return items

    def close(self) -> None:
        self._quick.close()
        self._bulk.close()
