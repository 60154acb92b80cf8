"""Reads a job's input, result and trace, from the store or from their files, and never hands on a damaged one."""

from __future__ import annotations

import asyncio
import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from redis.asyncio import Redis

from trah_schemas.failure import failed_operation
from trah_schemas.job import Job
from trah_schemas.milestones import finished_work
from trah_service.store.archive import MARK, Archive, ArchiveUnavailable, file_name
from trah_service.store.checksums import verified
from trah_service.store.connection import NotFound, store_errors
from trah_service.store.packing import Damaged, to_json, unpack_text, unpack_trace

_UNPACK_IN_THREAD_FROM_BYTES = 2**16

# The error types with which the service itself ends a job, which then has no stored result.
_SERVICE_ENDINGS = ("cancelled", "resource_error", "unknown_error")


class PartLost(Exception):
    """A job's input, result or trace is missing or damaged. Waiting does not mend it."""

    def __init__(self, job_id: str, part: str, fault: str) -> None:
        super().__init__(f"the stored {part} of job {job_id} {fault}")


@contextmanager
def _damage_as_loss(job_id: str, part: str) -> Iterator[None]:
    try:
        yield
    except Damaged as damage:
        raise PartLost(job_id, part, f"is damaged: {damage}") from damage


def checked_rows(job: Job, rows: list[bytes], after: int) -> list[bytes]:
    """`rows`, if they are all of the job's iterations past the first `after`."""
    with _damage_as_loss(job.id, "trace"):
        if len(rows) != max(job.n_iterations - after, 0):
            raise Damaged(f"it does not have the job's {job.n_iterations} iterations")
        try:
            for row in rows:
                json.loads(row.decode())
        except ValueError as error:
            raise Damaged("an iteration is not JSON") from error
    return rows


class Parts:
    """The methods take a Job, which only its owner can have got."""

    def __init__(self, redis: Redis, archive: Archive | None) -> None:
        self._redis, self._archive = redis, archive

    async def input_text(self, job: Job) -> bytes:
        return await self._text(job.id, "input", needed=True)

    async def result_text(self, job: Job) -> bytes:
        """The AtomicResult or FailedOperation of a finished job."""
        error = job.error
        text = await self._text(job.id, "result", needed=error is None or error.error_type not in _SERVICE_ENDINGS)
        if text or error is None:
            return text
        # A job that ended without a word from its process has only its trace.
        input_text, (rows, log) = await self.input_text(job), await self.trace(job)

        def failure_text() -> bytes:
            iterations = list(map(json.loads, rows))
            extras = {"iterations": iterations, "log": b"\n".join(log).decode(errors="replace")}
            extras |= finished_work(row["milestone"] for row in iterations if row.get("milestone"))
            return to_json(failed_operation(json.loads(input_text), error.error_type, error.error_message, extras))

        return await asyncio.to_thread(failure_text)

    async def trace(self, job: Job) -> tuple[list[bytes], list[bytes]]:
        """The iterations and the log of a finished job."""
        lists = [("LRANGE", f"trah:{name}:{job.id}", 0, -1) for name in ("iterations", "log")]
        filed, (rows, log) = await self._from_store(job.id, *lists)
        if filed is not None:
            with _damage_as_loss(job.id, "trace"):
                rows, log = unpack_trace(await self._from_file(job.id, "trace", filed, needed=True) or b"")
        return checked_rows(job, rows, 0), log

    async def _text(self, job_id: str, part: str, needed: bool) -> bytes:
        """Empty if the job never had that part."""
        filed, (packed,) = await self._from_store(job_id, ("GET", f"trah:{part}:{job_id}"))
        with _damage_as_loss(job_id, part):
            if filed is not None:
                packed = await self._from_file(job_id, part, filed, needed)
            if packed is None:
                if needed:
                    raise PartLost(job_id, part, "cannot be found")
                return b""
            if len(packed) < _UNPACK_IN_THREAD_FROM_BYTES:
                return unpack_text(packed)
            return await asyncio.to_thread(unpack_text, packed)

    async def _from_store(self, job_id: str, *commands: tuple[Any, ...]) -> tuple[dict[str, str] | None, list[Any]]:
        """The record's `filed` and the commands' replies, of one moment."""
        with store_errors():
            async with self._redis.pipeline() as pipeline:
                for command in (("HMGET", f"trah:job:{job_id}", "status", "filed"), *commands):
                    pipeline.execute_command(*command)
                (status, filed), *replies = await pipeline.execute()
        if status is None:
            raise NotFound
        return filed and json.loads(filed), replies

    async def _from_file(self, job_id: str, part: str, filed: dict[str, str], needed: bool) -> bytes | None:
        if self._archive is None:
            raise ArchiveUnavailable("this process was started without --results")
        # Format 2 wrote no checksums, and did not note which files a job has.
        name, files = file_name(job_id, part), filed.get("files")
        is_listed = files is not None and part in files.split()
        if files is not None and not is_listed:
            return None
        stored = await asyncio.to_thread(self._archive.read, name)
        if stored is not None:
            return await asyncio.to_thread(verified, name, stored) if is_listed else stored
        _, (mark,) = await self._from_store(job_id, ("GET", "trah:place"))  # NotFound, if it has just been deleted.
        if (await asyncio.to_thread(self._archive.read, MARK) or b"").strip() != mark:
            raise ArchiveUnavailable(f"neither {name} nor this store's mark is there: is the folder mounted?")
        if needed or is_listed:
            raise PartLost(job_id, part, "cannot be found")
        return None
