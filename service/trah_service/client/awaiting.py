"""The client for asyncio."""

from __future__ import annotations

import asyncio
from collections.abc import AsyncGenerator, AsyncIterator, Iterable
from contextlib import AsyncExitStack
from typing import Any, Self, Unpack, overload

import httpx

from trah_schemas.job import Batch, Info, Job
from trah_schemas.report import Iteration
from trah_service.client.flows import Flows, JobOrId, Options
from trah_service.client.models import AtomicInput, Result, to_model
from trah_service.client.steps import Emit, Flow, NextLine, Pause, Send, T, connection_settings


async def iterate(http: httpx.AsyncClient, flow: Flow[None]) -> AsyncGenerator[Any]:
    """Carry out a flow's steps, yielding what it emits."""
    answer: Any = None
    async with AsyncExitStack() as open_response:
        while True:
            try:
                step, answer = flow.send(answer), None
            except StopIteration:
                return
            try:
                match step:
                    case Send():
                        await open_response.aclose()
                        answer = await http.send(step.build(http), stream=step.stream)
                        open_response.push_async_callback(answer.aclose)
                        lines = answer.aiter_lines()
                        open_response.push_async_callback(lines.aclose)
                        if not answer.is_success:
                            await answer.aread()
                    case NextLine():
                        answer = await anext(lines, None)
                    case Pause(seconds):
                        await asyncio.sleep(seconds)
                    case Emit(item):
                        yield item
            except httpx.RequestError as error:
                answer = error


async def run(http: httpx.AsyncClient, flow: Flow[T]) -> T:
    """The value of a flow that emits nothing."""

    def emitting_its_value() -> Flow[None]:  # an asynchronous generator cannot return one
        yield Emit((yield from flow))

    (value,) = [item async for item in iterate(http, emitting_its_value())]
    return value


class AsyncClient:
    """`Client` for asyncio: await its calls, and go through `events` and `as_completed` with `async for`."""

    def __init__(self, url: str | None = None, token: str | None = None, *, retry_for: float = 30.0) -> None:
        # No cap on connections: each waiting `compute` holds one, and a gathered thousand must not starve a `cancel`.
        limits = httpx.Limits(max_connections=None, max_keepalive_connections=20)
        self._http = httpx.AsyncClient(**connection_settings(url, token), limits=limits)
        self._flows = Flows(retry_for, to_model)

    async def compute(self, job: AtomicInput, *, timeout: float | None = None, **options: Unpack[Options]) -> Result:
        return await run(self._http, self._flows.compute(job, timeout, options))

    async def submit(self, job: AtomicInput, **options: Unpack[Options]) -> Job:
        return await run(self._http, self._flows.submit(job, options))

    async def batch(self, jobs: Iterable[AtomicInput], **options: Unpack[Options]) -> Batch:
        return await run(self._http, self._flows.batch(jobs, options))

    async def status(self, job: JobOrId) -> Job:
        return await run(self._http, self._flows.status(job))

    async def result(self, job: JobOrId, *, timeout: float | None = None) -> Result:
        return await run(self._http, self._flows.result(job, timeout))

    def events(self, job: JobOrId, *, after: int = 0) -> AsyncIterator[Iteration]:
        return iterate(self._http, self._flows.events(job, after))

    def as_completed(
        self, jobs: Batch | Iterable[JobOrId], *, timeout: float | None = None
    ) -> AsyncIterator[tuple[Job, Result]]:
        return iterate(self._http, self._flows.as_completed(jobs, timeout))

    @overload
    async def cancel(self, target: JobOrId) -> Job: ...
    @overload
    async def cancel(self, target: Batch) -> Batch: ...
    async def cancel(self, target: JobOrId | Batch) -> Job | Batch:
        return await run(self._http, self._flows.cancel(target))

    async def info(self) -> Info:
        return await run(self._http, self._flows.info())

    async def aclose(self) -> None:
        await self._http.aclose()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.aclose()
