"""The thread, in every API and worker process, that keeps the queues moving. Any number may run at once."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable

from trah_service.broker import Broker
from trah_service.logs import log
from trah_service.store.leases import LeaseStore

_ROUND_SECONDS = 1.0

# After an outage, or a pause of the machine, every lease has run out. Their holders get this long to renew them.
_GRACE_SECONDS = 4.0
_GAP_SECONDS = 3.0


class Dispatcher(threading.Thread):
    """Wakes workers for waiting jobs. Once a second it also requeues the jobs of lost workers and calls `chore`."""

    def __init__(self, redis_url: str, chore: Callable[[LeaseStore], None]) -> None:
        super().__init__(name="dispatcher", daemon=True)
        self._store, self._broker, self._chore = LeaseStore(redis_url), Broker(redis_url), chore
        self._woken = threading.Event()
        self._stopped = False
        self._last_round = -math.inf
        self._in_contact_since = self._last_contact = -math.inf
        """On the store's clock, which is that of the leases."""

    def wake(self) -> None:
        self._woken.set()

    def stop(self) -> None:
        self._stopped = True
        self.wake()

    def run(self) -> None:
        failing = False
        while not self._stopped:
            self._woken.clear()
            try:
                if time.monotonic() - self._last_round >= _ROUND_SECONDS:
                    self._round()
                self._call_workers()
            except Exception as error:  # Kombu has errors of its own, and this thread must outlive them all.
                if not failing:
                    log.warning("store unavailable", cause=str(error))
                failing = True
            else:
                if failing:
                    log.info("store available again")
                failing = False
            self._woken.wait(_ROUND_SECONDS)

    def _round(self) -> None:
        self._last_round = time.monotonic()
        self._chore(self._store)
        now = self._store.clock()
        if now - self._last_contact > _GAP_SECONDS:
            self._in_contact_since = now
        self._last_contact = now
        if now - self._in_contact_since > _GRACE_SECONDS:
            for job_id, status in self._store.reap(not_after=now + _GAP_SECONDS).items():
                log.warning("lease ran out", job_id=job_id, status=status)

    def _call_workers(self) -> None:
        for queue in self._store.queues():
            for _ in range(min(queue.queued, max(len(queue.workers), 1)) - queue.wake_up_calls):
                self._broker.call_worker(queue.name)
