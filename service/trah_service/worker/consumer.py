"""The worker's main loop."""

from __future__ import annotations

import os
import shutil
import signal
import socket
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from celery.worker import state
from celery.worker.consumer import Consumer

from trah_service.broker import WORK_TASK, celery_app
from trah_service.dispatcher import Dispatcher
from trah_service.logs import log
from trah_service.settings import WorkerSettings
from trah_service.store.connection import StoreUnavailable
from trah_service.store.leases import LeaseStore
from trah_service.worker.attempt import Attempt
from trah_service.worker.job_process import JobProcess

_ANNOUNCE_SECONDS = 3.0
_ALIVE_SECONDS = 10.0
_UPLOAD_TIMEOUT_SECONDS = 20.0

# A process that keeps more than this after a job is replaced, so that the next job has its whole limit.
_KEPT_SHARE_OF_MEMORY = 0.1


class EagerConsumer(Consumer):
    """Celery's consumer waits up to 30 s between tries to reconnect; this one waits a second."""

    def ensure_connected(self, conn: Any) -> Any:
        conn.ensure_connection(max_retries=None, interval_start=1, interval_step=0, callback=state.maybe_shutdown)
        self.first_connection_attempt = False
        return conn


class Worker:
    def __init__(self, settings: WorkerSettings) -> None:
        self._settings = settings
        self._name = f"{socket.gethostname()}:{os.getpid()}"
        self._store = LeaseStore(settings.redis_url, _UPLOAD_TIMEOUT_SECONDS)
        self._heartbeats = LeaseStore(settings.redis_url)
        self._stopping = threading.Event()
        self._celery = celery_app(settings.redis_url)
        self._dispatcher = Dispatcher(settings.redis_url, self._celery, self._announce)
        self._next_announcement = 0.0
        with suppress(StoreUnavailable):
            if job_id := self._heartbeats.vacate(settings.slot):
                log.warning("job of the worker before this one taken back", job_id=job_id)
        self._process = JobProcess(Path(settings.scratch))

    def run(self) -> int:
        def work() -> None:
            try:
                self._work()
            except Exception:
                # Its job process may be in any state: the supervisor starts a fresh worker, which takes the job back.
                log.exception("worker failed")
                self._process.kill()
                state.should_stop = 1

        settings = self._settings
        self._celery.task(name=WORK_TASK)(work)
        controller = self._celery.WorkController(
            hostname=f"trah@{self._name}",
            pool_cls="solo",
            concurrency=1,
            consumer_cls=EagerConsumer,
            queues=settings.queues,
            without_gossip=True,
            without_mingle=True,
            without_heartbeat=True,
        )
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, self._on_signal)
        self._dispatcher.start()
        log.info("worker ready", worker=self._name, **settings.model_dump(exclude={"redis_url", "slot"}))
        try:
            controller.start()
        finally:
            self._dispatcher.stop()
            self._process.kill()
            shutil.rmtree(settings.scratch, ignore_errors=True)
            self._dispatcher.join(1)
            with suppress(StoreUnavailable):
                self._heartbeats.announce(self._name, settings.queues, 0)
        return controller.exitcode or 0

    def _on_signal(self, *_: object) -> None:
        state.should_stop = 0  # Celery's own flag: the status to exit with.
        # From a thread, because the code that the signal interrupted may hold the event's lock.
        threading.Thread(target=self._stopping.set).start()

    def _announce(self, store: LeaseStore) -> None:
        if time.monotonic() >= self._next_announcement:
            store.announce(self._name, self._settings.queues, _ALIVE_SECONDS)
            self._next_announcement = time.monotonic() + _ANNOUNCE_SECONDS

    def _work(self) -> None:
        """Runs jobs until the queues are empty."""
        settings = self._settings
        while state.should_stop is None:
            self._prepare_process()
            try:
                lease = self._store.claim(self._name, settings.slot, settings.queues)
            except StoreUnavailable:
                return
            if lease is None:
                return
            Attempt(lease, self._process, settings, self._store, self._heartbeats, self._stopping).run()

    def _prepare_process(self) -> None:
        if self._process.is_alive() and self._process.used_gib() <= self._settings.memory_gib * _KEPT_SHARE_OF_MEMORY:
            self._process.clean()
        else:
            self._process.kill()
            self._process = JobProcess(Path(self._settings.scratch))
