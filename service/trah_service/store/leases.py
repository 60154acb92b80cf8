"""The store as workers and the dispatcher use it."""

from __future__ import annotations

import secrets
import time
from dataclasses import dataclass, field
from typing import Any, Literal

from trah_service.logs import log
from trah_service.store.checksums import verified, with_checksum
from trah_service.store.connection import ScriptClient, store_errors
from trah_service.store.packing import Damaged
from trah_service.store.records import QueueState, fields_of, queues_of

LEASE_SECONDS = 12.0

Cause = Literal["handed_back", "crashed", "over_limit"]

# A lost worker is seldom the job's fault, but it is when the job takes the whole machine down.
_BOUNDS = {"crashed": 3, "lost": 10}

# How the checkpoints of store formats 1 and 2 begin: they are ZIP files, with no checksum around them.
_BARE_CHECKPOINT = b"PK"


@dataclass
class Lease:
    """The right to run one job and to write its result."""

    job_id: str
    token: str
    ends: float  # on time.monotonic(), and never later than the store thinks
    attempt: int
    input: bytes
    checkpoint: bytes | None
    time_limit: float | None
    seconds_run_before: float
    rows_stored: int
    rows_pending: list[str] = field(default_factory=list)
    resumed: bool = False


def _usable_checkpoint(job_id: str, stored: bytes | None) -> bytes | None:
    if stored is None or stored.startswith(_BARE_CHECKPOINT):
        return stored
    try:
        return verified(job_id, stored)
    except Damaged:
        log.warning("the checkpoint is damaged, so the job starts afresh", job_id=job_id)
        return None


class LeaseStore(ScriptClient):
    """Calls that take a lease give a false value, and change nothing, once it has been taken away."""

    def __init__(self, url: str, timeout: float = 3.0) -> None:
        super().__init__(url, timeout)

    def _write(self, operation: str, lease: Lease, *values: bytes | str, **parameters: Any) -> str | None:
        rows = {"rows": lease.rows_pending, "first_row": lease.rows_stored, "resumed": lease.resumed}
        reply = self._call(operation, *values, id=lease.job_id, token=lease.token, **rows, **parameters)
        lease.rows_stored += len(lease.rows_pending)
        lease.rows_pending = []
        return reply.decode() if reply else None

    def vacate(self, slot: str) -> str | None:
        """Requeues the job that the slot's last worker held, without waiting for its lease. Gives its id."""
        reply = self._call("vacate", slot=slot, bound=_BOUNDS["lost"], lease=int(LEASE_SECONDS * 1000))
        return reply and reply[0].decode()

    def claim(self, worker: str, slot: str, queues: list[str], seconds: float = LEASE_SECONDS) -> Lease | None:
        """Vacates the slot, then takes the first job of those queues."""
        token, asked = secrets.token_hex(12), time.monotonic()
        reply = self._call(
            "claim",
            worker=worker,
            slot=slot,
            queues=queues,
            token=token,
            lease=int(seconds * 1000),
            bound=_BOUNDS["lost"],
        )
        if reply is None:
            return None
        job_id, flat, packed_input, checkpoint = reply
        record = fields_of(flat)
        return Lease(
            job_id=job_id.decode(),
            token=token,
            ends=asked + seconds,
            attempt=int(record["attempts"]),
            input=packed_input or b"",
            checkpoint=_usable_checkpoint(job_id.decode(), checkpoint),
            time_limit=float(record["time_limit"]) if "time_limit" in record else None,
            seconds_run_before=int(record.get("ran", 0)) / 1000,
            rows_stored=int(record.get("iterations", 0)),
        )

    def renew(self, lease: Lease) -> bool:
        asked = time.monotonic()
        left = self._call("renew", id=lease.job_id, token=lease.token, lease=int(LEASE_SECONDS * 1000))
        if left is not None:
            lease.ends = asked + left / 1000
        return left is not None

    # These three store the lease's pending rows too, and give the job's status.

    def progress(self, lease: Lease, checkpoint: bytes | None, activity: str | None = None) -> str | None:
        values = [] if checkpoint is None else [with_checksum(lease.job_id, checkpoint)]
        return self._write("progress", lease, *values, activity=activity)

    def finish(self, lease: Lease, result: bytes, energy: float | None, error: str | None) -> str | None:
        return self._write("finish", lease, result, energy=None if energy is None else repr(energy), error=error)

    def interrupt(self, lease: Lease, cause: Cause, message: str, output: str) -> str | None:
        return self._write("interrupt", lease, output, cause=cause, bound=_BOUNDS.get(cause), message=message)

    def share(self, lease: Lease, parts: dict[str, tuple[str, bytes]]) -> None:
        """Queues each summary and packed input under its id, once."""
        values = [value for part in parts.values() for value in part]
        self._call("share", *values, id=lease.job_id, token=lease.token, ids=list(parts))

    def collect(self, lease: Lease, part_id: str) -> bytes | None:
        """Its packed result; None while it runs; empty if it is the caller's to compute, and no longer queued."""
        reply = self._call("collect", id=lease.job_id, token=lease.token, part=part_id)
        return None if reply is None else b"".join(reply)

    def clock(self) -> float:
        """The store's time, in seconds."""
        return self._call("clock") / 1000

    def reap(self, not_after: float | None = None) -> dict[str, str]:
        """Takes away the leases that have run out, unless the call arrives late. Gives each job's new status."""
        reply = self._call(
            "reap",
            not_after=not_after and int(not_after * 1000),
            bound=_BOUNDS["lost"],
            lease=int(LEASE_SECONDS * 1000),
        )
        return {job_id.decode(): status.decode() for job_id, status in reply}

    def expire(self, retention_seconds: float) -> int:
        """Deletes some of the jobs that finished longer ago than that. Gives their number."""
        return self._call("expire", retention=int(retention_seconds * 1000))

    def announce(self, worker: str, queues: list[str], alive_seconds: float, order: str | None = None) -> None:
        self._call("announce", worker=worker, queues=queues, alive=int(alive_seconds * 1000), order=order)

    def queues(self) -> list[QueueState]:
        return queues_of(self._call("queues"))

    def durability_warnings(self) -> list[str]:
        """What in the server's settings can lose accepted jobs."""
        with store_errors():
            info: Any = self.redis.info()
        warnings = []
        if not info.get("aof_enabled"):
            warnings.append("the store has no append-only file, so its crash loses jobs: set `appendonly yes`")
        if info.get("maxmemory") and str(info.get("maxmemory_policy")).startswith("allkeys"):
            warnings.append("the store evicts jobs when it is full: set `maxmemory-policy noeviction`")
        return warnings
