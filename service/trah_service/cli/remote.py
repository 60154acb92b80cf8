"""The command line's connection to a service. Results stay plain JSON, so qcelemental is not loaded for them."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import httpx

from trah_schemas.job import Job
from trah_service.cli.progress import Display
from trah_service.cli.terminal import BAD_USAGE, NO_SERVICE, Json, complain, stop
from trah_service.client import blocking
from trah_service.client.flows import Flows
from trah_service.client.steps import Flow, ServiceError, T, Unreadable, connection_settings

# A wrong address should be told at once, but a service that was there is worth waiting for through a restart.
_FIRST_CONTACT = Flows(retry_for=1.0, convert=dict)
flows = Flows(retry_for=300.0, convert=dict)


class Remote:
    def __init__(self, http: httpx.Client) -> None:
        self._http = http

    def run(self, flow: Flow[T]) -> T:
        return blocking.run(self._http, flow)

    def iterate(self, flow: Flow[None]) -> Iterator[Any]:
        return blocking.iterate(self._http, flow)

    def show_iterations(self, job: Job, display: Display) -> None:
        """As they come. The result is stored apart from them, and may be whole when they are not."""
        display.activity(job.status)
        display.has_many_calculations |= job.kind != "single"
        try:
            for row in self.iterate(flows.events(job, after=0)):
                display.iteration(row)
        except Unreadable as error:
            complain(f"trah: the iterations cannot be shown: {error}")

    def follow(self, job: Job, display: Display) -> Json:
        """Show a job's iterations, and return its result, or a failure if that is lost."""
        self.show_iterations(job, display)
        return self.run(flows.result_or_loss(job))


@contextmanager
def connect(url: str, token: str | None) -> Iterator[Remote]:
    """A refusal that the command does not deal with ends it, with the service's own words."""
    try:
        settings = connection_settings(url, token)
    except ValueError as error:
        stop(str(error), BAD_USAGE)
    advice = {
        None: "\nStart a service with `trah serve`, or name one with --url or TRAH_URL.",
        401: "\nGive the token with TRAH_TOKEN or --token.",
    }
    with httpx.Client(**settings) as http:
        try:
            remote = Remote(http)
            remote.run(_FIRST_CONTACT.info())
            yield remote
        except ServiceError as error:
            stop(f"{error}{advice.get(error.status_code, '')}", NO_SERVICE)
