"""The client whose calls block."""

from __future__ import annotations

import time
from collections.abc import Generator, Iterable, Iterator
from contextlib import ExitStack
from typing import Any, Self, Unpack, overload

import httpx

from trah_schemas.job import Batch, Info, Job
from trah_schemas.report import Iteration
from trah_service.client.flows import Flows, JobOrId, Options
from trah_service.client.models import AtomicInput, Result, to_model
from trah_service.client.steps import Emit, Flow, NextLine, Pause, Send, T, connection_settings


def iterate(http: httpx.Client, flow: Flow[T]) -> Generator[Any, None, T]:
    """Carry out a flow's steps, yielding what it emits."""
    answer: Any = None
    lines: Iterator[str] = iter(())
    with ExitStack() as open_response:
        while True:
            try:
                step, answer = flow.send(answer), None
            except StopIteration as end:
                return end.value
            try:
                match step:
                    case Send():
                        open_response.close()
                        answer = http.send(step.build(http), stream=step.stream)
                        open_response.callback(answer.close)
                        lines = answer.iter_lines()
                        if not answer.is_success:
                            answer.read()
                    case NextLine():
                        answer = next(lines, None)
                    case Pause(seconds):
                        time.sleep(seconds)
                    case Emit(item):
                        yield item
            except httpx.RequestError as error:
                answer = error


def run(http: httpx.Client, flow: Flow[T]) -> T:
    """The value of a flow that emits nothing."""
    try:
        next(iterate(http, flow))
    except StopIteration as end:
        return end.value
    raise AssertionError("this flow is to be iterated")


class Client:
    """A connection to a trah service. It may be shared between threads.

    `url` and `token` default to TRAH_URL and TRAH_TOKEN. While the service is away or busy, a request is repeated for
    `retry_for` seconds; an idempotency key sees to it that no job is queued twice. Refusals raise ServiceError.
    """

    def __init__(self, url: str | None = None, token: str | None = None, *, retry_for: float = 30.0) -> None:
        self._http = httpx.Client(**connection_settings(url, token))
        self._flows = Flows(retry_for, to_model)

    def compute(self, job: AtomicInput, *, timeout: float | None = None, **options: Unpack[Options]) -> Result:
        """Queue a job and wait for its AtomicResult or FailedOperation. Bad input is a FailedOperation too."""
        return run(self._http, self._flows.compute(job, timeout, options))

    def submit(self, job: AtomicInput, **options: Unpack[Options]) -> Job:
        """Queue a job and return at once."""
        return run(self._http, self._flows.submit(job, options))

    def batch(self, jobs: Iterable[AtomicInput], **options: Unpack[Options]) -> Batch:
        """Queue many jobs in one request. Each stands or fails alone."""
        return run(self._http, self._flows.batch(jobs, options))

    def status(self, job: JobOrId) -> Job:
        """The job as it is now."""
        return run(self._http, self._flows.status(job))

    def result(self, job: JobOrId, *, timeout: float | None = None) -> Result:
        """Wait for the AtomicResult or FailedOperation. After `timeout` seconds: TimeoutError, and the job goes on."""
        return run(self._http, self._flows.result(job, timeout))

    def events(self, job: JobOrId, *, after: int = 0) -> Iterator[Iteration]:
        """Each iteration past the first `after`, as it comes, until the job ends."""
        return iterate(self._http, self._flows.events(job, after))

    def as_completed(
        self, jobs: Batch | Iterable[JobOrId], *, timeout: float | None = None
    ) -> Iterator[tuple[Job, Result]]:
        """Each job with its result, as it ends."""
        return iterate(self._http, self._flows.as_completed(jobs, timeout))

    @overload
    def cancel(self, target: JobOrId) -> Job: ...
    @overload
    def cancel(self, target: Batch) -> Batch: ...
    def cancel(self, target: JobOrId | Batch) -> Job | Batch:
        """Stop a job, or every job of a batch. A finished job stays as it is."""
        return run(self._http, self._flows.cancel(target))

    def info(self) -> Info:
        """The service's versions, limits and load."""
        return run(self._http, self._flows.info())

    def close(self) -> None:
        self._http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
