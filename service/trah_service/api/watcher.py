"""Wakes the requests that wait on a job. All of them share one subscription to the store."""

from __future__ import annotations

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from redis.asyncio import Redis

from trah_service.store.connection import StoreFault, StoreUnavailable, store_errors

# Notices are lost while the subscription is down, so a waiting request looks for itself this often.
_LOOK_SECONDS = 1.0


class Watcher:
    def __init__(self, redis: Redis) -> None:
        self._redis = redis
        self._waiting: dict[str, set[asyncio.Event]] = {}
        self.closing = False

    async def listen(self) -> None:
        while not self.closing:
            with suppress(StoreUnavailable, StoreFault), store_errors():
                await self._relay()
            await asyncio.sleep(0.2)

    async def _relay(self) -> None:
        async with self._redis.pubsub(ignore_subscribe_messages=True) as subscription:
            await subscription.subscribe("trah:changed")
            while not self.closing:
                if notice := await subscription.get_message(timeout=_LOOK_SECONDS):
                    for changed in self._waiting.get(notice["data"].decode(errors="replace"), ()):
                        changed.set()

    @contextmanager
    def watch(self, job_id: str) -> Iterator[asyncio.Event]:
        """Enter before reading the job, so that no change falls between the reading and the wait."""
        changed = asyncio.Event()
        self._waiting.setdefault(job_id, set()).add(changed)
        try:
            yield changed
        finally:
            self._waiting[job_id].discard(changed)
            if not self._waiting[job_id]:
                del self._waiting[job_id]


async def next_change(changed: asyncio.Event, at_most: float = _LOOK_SECONDS) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(min(at_most, _LOOK_SECONDS)):
            await changed.wait()
    changed.clear()
