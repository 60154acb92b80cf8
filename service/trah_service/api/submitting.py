"""From a request's body to a stored job or batch."""

from __future__ import annotations

import asyncio
import hashlib
from typing import Annotated

from fastapi import Header, Request, Response
from pydantic import BaseModel, ConfigDict, Field

from trah_service.api.checking import Refused
from trah_service.api.context import Context
from trah_service.api.refusals import Refusal, json_response
from trah_service.logs import log
from trah_service.settings import QUEUE_NAME
from trah_service.store.jobs import Item, Submission, Verdict

IdempotencyKey = Annotated[
    str | None,
    Header(min_length=1, max_length=255, description="The same key and request give the same job or batch again."),
]

_HASH_IN_THREAD_FROM_BYTES = 2**20


class Options(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class SubmitOptions(Options):
    queue: str = Field("default", pattern=QUEUE_NAME, description="One of the queues that /v1/info lists.")
    priority: int = Field(0, ge=-100, le=100, description="Higher runs first.")
    time_limit: float | None = Field(None, gt=0, le=1e9, description="Seconds; it can only lower the worker's limit.")


async def body_of(request: Request) -> bytearray:
    """Without the second copy that joining its pieces would make."""
    body = bytearray()
    async for piece in request.stream():
        body += piece
    return body


async def submit(
    service: Context, request: Request, options: SubmitOptions, key: str | None, *, is_batch: bool
) -> str | Response:
    """The id of the job or batch, or the answer to a bad input."""
    body, owner, max_queued = await body_of(request), request.state.owner, service.settings.limits.max_queued_jobs
    submission = Submission(
        owner,
        is_batch,
        options.queue,
        options.priority,
        options.time_limit,
        key_digest=key and hashlib.sha256(key.encode()).hexdigest()[:32],
        fingerprint=key and await _fingerprint(body, is_batch, options),
    )
    verdict: Verdict = "accepted"
    if is_batch:  # Asked first, since checking thousands of items takes a while.
        verdict, found_id = await service.store.admit(submission, max_queued)
    if verdict == "accepted":
        checked = await (service.checkers.batch(owner, body) if is_batch else service.checkers.job(owner, body))
        if isinstance(checked, Refused):
            return json_response(checked.failure, checked.status)
        items = [checked] if isinstance(checked, Item) else checked
        verdict, found_id = await service.store.submit(submission, items, max_queued)
    await _refuse_unless_stored(verdict, service)
    if verdict == "accepted":
        service.dispatcher.wake()
        named = {"batch_id": found_id, "size": len(items)} if is_batch else {"job_id": found_id}
        log.info("batch accepted" if is_batch else "job accepted", **named, owner=owner, queue=options.queue)
    return found_id


async def _fingerprint(body: bytearray, is_batch: bool, options: SubmitOptions) -> str:
    digest = hashlib.sha256(repr((is_batch, options.queue, options.priority, options.time_limit)).encode())
    if len(body) < _HASH_IN_THREAD_FROM_BYTES:
        digest.update(body)
    else:
        await asyncio.to_thread(digest.update, body)
    return digest.hexdigest()


async def _refuse_unless_stored(verdict: Verdict, service: Context) -> None:
    if verdict == "conflict":
        raise Refusal(409, "Idempotency-Key", "it was used for a request with another body or other options")
    if verdict == "unknown_queue":
        known = sorted({"default", *(queue.name for queue in await service.store.queues())})
        raise Refusal(422, "queue", f"there is none of that name; the known queues are {', '.join(known)}")
    if verdict == "full":
        limit = service.settings.limits.max_queued_jobs
        raise Refusal(429, "queue", f"your queued jobs would be above the limit max_queued_jobs = {limit}")
