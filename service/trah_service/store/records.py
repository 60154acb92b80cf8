"""The script's replies as Python objects."""

from __future__ import annotations

import json
from collections import Counter
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from trah_schemas.job import Batch, Job

# A batch holds the first letter of each item's status.
_BATCH_STATUSES = {status[0]: status for status in ("queued", "running", "succeeded", "failed", "cancelled", "deleted")}


@dataclass(frozen=True)
class QueueState:
    name: str
    queued: int
    running: int
    workers: frozenset[str]
    wake_up_calls: int

    @property
    def unserved(self) -> bool:
        return self.queued > 0 and not self.workers


def fields_of(flat: list[Any]) -> dict[str, Any]:
    decoded = [item.decode() if isinstance(item, bytes) else item for item in flat]
    return dict(zip(decoded[::2], decoded[1::2], strict=True))


def _time(milliseconds: str | bytes | None) -> datetime | None:
    return None if milliseconds is None else datetime.fromtimestamp(int(milliseconds) / 1000, UTC)


def job_of(job_id: str, flat: list[bytes]) -> Job:
    record = fields_of(flat)
    record |= json.loads(record.get("filed", "{}"))
    return Job.model_validate(
        record
        | json.loads(record["summary"])
        | {
            "id": job_id,
            "batch_id": record.get("batch"),
            "created_at": _time(record["created"]),
            "started_at": _time(record.get("started")),
            "finished_at": _time(record.get("finished")),
            "activity": (record.get("status") == "running" and record.get("activity")) or None,
            "n_iterations": record.get("iterations", 0),
            "latest_iteration": json.loads(record.get("latest", "null")),
            "error": json.loads(record.get("error", "null")),
        }
    )


def batch_of(batch_id: str, created: bytes, letters: bytes) -> Batch:
    statuses = [_BATCH_STATUSES[letter] for letter in letters.decode()]
    counts = Counter(statuses)
    return Batch.model_validate(
        {
            "id": batch_id,
            "created_at": _time(created),
            "done": not (counts["queued"] or counts["running"]),
            "counts": counts,
            "jobs": [{"id": f"{batch_id}-{index}", "status": status} for index, status in enumerate(statuses)],
        }
    )


def queues_of(reply: list[Any]) -> list[QueueState]:
    return [
        QueueState(name.decode(), queued, running, frozenset(worker.decode() for worker in workers), calls)
        for name, queued, running, workers, calls in sorted(reply)
    ]
