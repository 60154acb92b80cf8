"""A job process offers its independent calculations to the other workers.

It computes them from the first on, and the others from the last, so it waits only where they meet. Alone it does all.
"""

from __future__ import annotations

import json
import time
from contextlib import suppress
from multiprocessing.connection import Connection

from trah_qcengine.checkpoint import job_digest
from trah_qcengine.validation import check_job
from trah_schemas.job_kinds import Json
from trah_service.store.packing import Damaged, pack, record_summary, unpack
from trah_service.worker.messages import Activity, Collect, Share

_POLL_SECONDS = 0.2


class OtherWorkers:
    def __init__(self, pipe: Connection) -> None:
        self._pipe = pipe
        self._offered: set[str] = set()

    def result_of_first(self, jobs: list[Json]) -> Json | None:
        digests = list(map(_digest, jobs))
        new = {
            digest: job for digest, job in zip(digests[:0:-1], jobs[:0:-1], strict=True) if digest not in self._offered
        }
        if new:
            self._offered |= new.keys()
            parts = {digest: (json.dumps(record_summary(check_job(job))), pack(job)) for digest, job in new.items()}
            self._pipe.send(Share(parts))
        while (answer := self._collect(digests[0])) is None:
            self._pipe.send(Activity(f"waiting for {jobs[0]['molecule']['name']}"))
            time.sleep(_POLL_SECONDS)
        with suppress(Damaged):
            return unpack(answer) if answer else None
        return None

    def _collect(self, digest: str) -> bytes | None:
        self._pipe.send(Collect(digest))
        return self._pipe.recv()


def _digest(job: Json) -> str:
    """Without the start orbitals, whose last digits may differ on the worker that takes an interrupted job up."""
    keywords = job["specification"]["keywords"] | {"initial_wavefunction": None}
    return job_digest(job | {"specification": job["specification"] | {"keywords": keywords}})
