"""One attempt at one job: the heartbeat, the limits, and the way from the job process to the store."""

from __future__ import annotations

import hashlib
import json
import math
import signal
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from trah_service.logs import log
from trah_service.settings import WorkerSettings
from trah_service.store.connection import StoreFault, StoreUnavailable
from trah_service.store.leases import Cause, Lease, LeaseStore
from trah_service.worker.job_process import JobProcess
from trah_service.worker.messages import Activity, Assignment, Checkpoint, Collect, Finished, Resumed, Row, Share
from trah_service.worker.pulse import Pulse

_HEARTBEAT_SECONDS = 0.4
_WATCH_SECONDS = 0.1
_RETRY_SECONDS = 0.5
_PAUSE_BEFORE_LEASE_ENDS_SECONDS = 1.5

# The solver plans within this part of the limit, which leaves room for what it does not count.
_PLANNED_SHARE_OF_MEMORY = 0.85


class Interruption(NamedTuple):
    cause: Cause
    message: str


class LeasedRun:
    """`heartbeats` is a connection with a short timeout, so that a slow upload on `store` cannot cost the lease."""

    def __init__(
        self,
        lease: Lease,
        process: JobProcess,
        settings: WorkerSettings,
        store: LeaseStore,
        heartbeats: LeaseStore,
        stopping: threading.Event,
        pulse: Pulse,
    ) -> None:
        self._pulse = pulse
        self._lease, self._process, self._settings = lease, process, settings
        self._store, self._heartbeats, self._stopping = store, heartbeats, stopping
        self._log = log.bind(job_id=lease.job_id, attempt=lease.attempt)
        self._over, self._lease_lost = False, False
        self._lock, self._wake_heartbeat = threading.Lock(), threading.Event()
        self._checkpoint: bytes | None = None
        self._activity: str | None = None
        """Not yet stored. Empty once an iteration has followed it."""
        self._began = time.monotonic()
        self._seconds_paused = 0.0

    def run(self) -> None:
        lease, settings, process = self._lease, self._settings, self._process
        self._log.info("job started", has_checkpoint=lease.checkpoint is not None)
        process.allow_until(lease.ends - _PAUSE_BEFORE_LEASE_ENDS_SECONDS)
        threading.Thread(target=self._beat, name="heartbeat", daemon=True).start()
        try:
            planned_gib = settings.memory_gib * _PLANNED_SHARE_OF_MEMORY
            process.send(Assignment(lease.input, lease.checkpoint, settings.cores, planned_gib, str(process.scratch)))
            status = self._record(self._follow())
        except StoreFault as fault:
            self._log.exception("the store refused a write")
            lease.rows_pending, self._checkpoint, self._activity = [], None, None
            status = self._record(Interruption("crashed", f"The store refused its write: {str(fault)[:200]}."))
        finally:
            with self._lock:
                self._over = True
            self._wake_heartbeat.set()
            process.allow_until(math.inf)
        if self._lease_lost:
            process.kill()
        seconds = round(time.monotonic() - self._began, 3)
        self._log.info("attempt ended", status=status or "taken away", seconds=seconds)

    def _beat(self) -> None:
        while not self._wake_heartbeat.wait(_HEARTBEAT_SECONDS):
            pauses_at = self._lease.ends - _PAUSE_BEFORE_LEASE_ENDS_SECONDS
            try:
                held = self._heartbeats.renew(self._lease)
            except StoreUnavailable:
                continue
            except StoreFault:
                self._log.exception("the store refused to renew the lease")
                held = False
            with self._lock:
                if self._over:
                    return
                if not held:
                    self._lease_lost = True
                    self._process.signal(signal.SIGKILL)
                    return
                self._seconds_paused += max(time.monotonic() - pauses_at, 0)
                self._process.allow_until(self._lease.ends - _PAUSE_BEFORE_LEASE_ENDS_SECONDS)

    def _follow(self) -> Finished | Interruption:
        next_watch = next_upload = time.monotonic() + _WATCH_SECONDS
        while True:
            self._pulse.beat()
            try:
                message = self._process.receive(_WATCH_SECONDS)
            except EOFError:
                ending = self._process.kill()
                # A service manager or batch system signals all of a worker's processes at once.
                if not self._lease_lost and self._stopping.wait(_WATCH_SECONDS):
                    return Interruption("handed_back", "Its worker was stopped.")
                return Interruption("crashed", f"Its process ended with {ending}.")
            if isinstance(message, Finished):
                return message
            if isinstance(message, Row):
                self._lease.rows_pending.append(message.json)
                self._activity = ""
            elif isinstance(message, Activity):
                self._activity = message.text
            elif isinstance(message, Resumed):
                self._lease.resumed = True
            elif isinstance(message, Checkpoint):
                self._checkpoint = message.orbitals
            elif isinstance(message, Share | Collect):
                self._exchange(message)
            if time.monotonic() >= next_watch:
                next_watch = time.monotonic() + _WATCH_SECONDS
                if interruption := self._reason_to_stop():
                    return interruption
            if time.monotonic() >= next_upload:
                pause = _WATCH_SECONDS if self._upload() else _RETRY_SECONDS
                next_upload = time.monotonic() + pause

    def _exchange(self, message: Share | Collect) -> None:
        """A part that could not be queued is computed here, and one that could not be collected is asked for again."""

        def part_id(digest: str) -> str:
            return hashlib.sha256(f"{self._lease.job_id} {digest}".encode()).hexdigest()[:24]

        answer = None
        with suppress(StoreUnavailable), self._pulse.excused():
            if isinstance(message, Share):
                self._store.share(self._lease, {part_id(digest): part for digest, part in message.parts.items()})
            else:
                answer = self._store.collect(self._lease, part_id(message.digest))
        if isinstance(message, Collect):
            self._process.send(answer)

    def _reason_to_stop(self) -> Interruption | None:
        if self._stopping.is_set():
            return Interruption("handed_back", "Its worker was stopped.")
        if (used := self._process.used_gib()) > (memory := self._settings.memory_gib):
            message = f"The job took {used:.3g} GiB, above its worker's memory limit of {memory:.3g} GiB."
            return Interruption("over_limit", message + " Send it to a queue with larger workers.")
        with self._lock:
            running_until = min(time.monotonic(), self._lease.ends - _PAUSE_BEFORE_LEASE_ENDS_SECONDS)
            seconds = self._lease.seconds_run_before + running_until - self._began - self._seconds_paused
        limit = min(self._settings.time_limit, self._lease.time_limit or math.inf)
        if seconds > limit:
            return Interruption("over_limit", f"The job ran past its time limit of {limit:g} s.")
        return None

    def _upload(self) -> bool:
        """What cannot be stored now is kept for the next call."""
        if self._lease.rows_pending or self._checkpoint is not None or self._activity is not None:
            try:
                with self._pulse.excused():
                    self._store.progress(self._lease, self._checkpoint, self._activity)
            except StoreUnavailable:
                return False
            self._checkpoint = self._activity = None
        return True

    def _record(self, ending: Finished | Interruption) -> str | None:
        if isinstance(ending, Finished):
            if ending.error is not None:
                self._log.info("job failed", **json.loads(ending.error))
            return self._insist(partial(self._store.finish, self._lease, *ending))
        if ending.cause == "over_limit":
            self._process.dump_stack()
        self._process.kill()
        if self._lease_lost:
            return None
        self._log.warning("job interrupted", cause=ending.cause, detail=ending.message)
        self._upload()
        return self._insist(partial(self._store.interrupt, self._lease, *ending, self._process.output()))

    def _insist(self, write: Callable[[], str | None]) -> str | None:
        """Holds on to an outcome for as long as the store is away."""
        while True:
            with suppress(StoreUnavailable), self._pulse.excused():
                return write()
            if self._lease_lost:
                return None
            if self._stopping.wait(_RETRY_SECONDS):
                return "not recorded"
