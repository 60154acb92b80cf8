"""Runs a job from JSON to JSON, with progress and checkpoints: the door of the worker and the command line."""

from __future__ import annotations

import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from trah_qcengine.attempt import Attempt, Listeners
from trah_qcengine.calculation import calculate
from trah_qcengine.failures import Failure, expected_failure
from trah_qcengine.output.result import as_json
from trah_qcengine.procedures import run_procedure
from trah_qcengine.procedures.request import read_request
from trah_qcengine.resources import checked_resources
from trah_schemas.failure import failed_operation
from trah_schemas.report import Iteration


def run_job(
    job: object,
    *,
    ncores: int | None = None,
    memory_gib: float | None = None,
    scratch_directory: str | None = None,
    on_iteration: Callable[[Iteration], None] | None = None,
    on_checkpoint: Callable[[Callable[[], bytes]], None] | None = None,
    checkpoint: bytes | None = None,
    on_progress: Callable[[str], None] | None = None,
    on_resumed: Callable[[], None] | None = None,
) -> dict[str, Any]:
    """The result or a FailedOperation, in the version that was sent. The job cannot choose its own resources.

    After each iteration `on_checkpoint` gets a function that serialises the orbitals, and `checkpoint` resumes from
    such bytes; `on_resumed` is called if they are of use.
    Only what a callback raises is raised, which is a way to stop the job.
    """
    interruptions: list[Exception] = []

    @contextmanager
    def calling_back() -> Iterator[None]:
        try:
            yield
        except Exception as error:
            interruptions.append(error)
            raise

    given = {"iteration": on_iteration, "progress": on_progress, "checkpoint": on_checkpoint, "resumed": on_resumed}
    listeners = Listeners(**{name: calling_back()(listener) for name, listener in given.items() if listener})  # type: ignore[arg-type]
    try:
        request = read_request(job)
        request.job.specification.extras.pop("_qcengine_local_config", None)
        attempt = Attempt(checked_resources(ncores, memory_gib, scratch_directory), listeners, checkpoint)
        if request.options is None:
            return as_json(calculate(request.job, attempt), request.version)
        return run_procedure(request, attempt)
    except Exception as error:
        if interruptions:
            raise interruptions[0] from None
        return failed_operation(job, *expected_failure(error) or Failure("unknown_error", traceback.format_exc()))
