"""From a file and options to a result and the files that are made of it."""

from __future__ import annotations

import signal
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from trah_schemas.job_kinds import EARLIER_JOBS, FIELD_KINDS, kind_of
from trah_service.cli.files import check_writable, load_job
from trah_service.cli.outcome import conclude, heading, input_notes
from trah_service.cli.products import Products, Writer
from trah_service.cli.terminal import BAD_USAGE, INTERRUPTED, JOB_FAILED, Json, complain, stop
from trah_service.reading import Choices, ReadError

if TYPE_CHECKING:
    from trah_service.cli.progress import Display


@dataclass(frozen=True)
class Place:
    ncores: int | None
    memory: float | None
    scratch: Path | None
    checkpoint: Path | None
    url: str | None
    token: str | None


def carry_out(file: Path, choices: Choices, orbitals: Path | None, place: Place, products: Products) -> None:
    from trah_schemas.failure import failed_operation
    from trah_schemas.milestones import finished_work
    from trah_service.cli.progress import Display

    writer, is_silent, failed = Writer(file, products), products.as_json or products.quiet, JOB_FAILED
    _check_outputs(file, [*writer.paths, *filter(None, [place.checkpoint])])
    try:
        job = _job(file, choices, orbitals, products)
    except ReadError as error:
        conclude(failed_operation(None, "input_error", str(error)), products.as_json, products.result)
    with Display("starting", quiet=is_silent, verbose=products.verbose) as display:
        display.has_many_calculations = kind_of(job) != "single" or EARLIER_JOBS in job
        display.on_milestone = writer.after
        for note in input_notes(job):
            complain(note) if is_silent else display.line(note)
        try:
            result = _on_service(job, place, display) if place.url else _here(job, place, display, is_silent)
        except KeyboardInterrupt:
            advice = "; the same command goes on from its checkpoint" * bool(place.checkpoint)
            if not (work := finished_work(each.model_dump() for each in writer.milestones.values())):
                stop(f"interrupted{advice}", INTERRUPTED)
            result, failed = failed_operation(job, "cancelled", f"interrupted{advice}", work), INTERRUPTED
    writer.finish(result)
    conclude(result, products.as_json, products.result, writer.written, writer.faults, failed)


def _check_outputs(file: Path, paths: list[Path]) -> None:
    for number, path in enumerate(paths):
        check_writable(path)
        if path.exists() and file.exists() and path.samefile(file):
            stop(f"the result would replace {file}; give the output another name", BAD_USAGE)
        if (path.is_file() or not path.exists()) and path.resolve() in map(Path.resolve, paths[:number]):
            stop(f"{path} is named for two outputs; give each its own", BAD_USAGE)


def _job(file: Path, choices: Choices, orbitals: Path | None, products: Products) -> Json:
    from trah_schemas.job_kinds import specification_of

    job = load_job(file, choices)
    # A saved result can start another job. A table's would hold the orbitals of every row.
    if products.orbitals or products.cubes or (products.result and kind_of(job) not in FIELD_KINDS):
        with suppress(AttributeError, KeyError, TypeError):  # The run names what is malformed.
            own = specification_of(job)
            own["protocols"] = {"wavefunction": "orbitals_and_eigenvalues"} | (own.get("protocols") or {})
    if orbitals:
        from trah_service.cli.start_orbitals import add_start

        add_start(job, orbitals)
    return job


def _here(job: Json, place: Place, display: Display, quiet: bool) -> Json:
    from trah_core.errors import InputError
    from trah_qcengine.runner import run_job
    from trah_qcengine.validation import check_job
    from trah_service.cli.checkpoint_file import checkpoints_to, earlier_checkpoint

    earlier = earlier_checkpoint(place.checkpoint, job) if place.checkpoint else None
    checkpoints = checkpoints_to(place.checkpoint) if place.checkpoint else None
    with suppress(InputError):  # run_job reports it, as a FailedOperation
        if not quiet:
            display.line(heading(check_job(job)) + f"\nGoing on from {place.checkpoint}" * bool(earlier))
    # This is how a batch system ends a job that is out of time.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        return run_job(
            job,
            ncores=place.ncores,
            memory_gib=place.memory,
            scratch_directory=str(place.scratch) if place.scratch else None,
            on_iteration=display.iteration,
            on_progress=display.progress,
            on_checkpoint=checkpoints.offer if checkpoints else None,
            checkpoint=earlier,
        )
    finally:
        if checkpoints:
            checkpoints.flush()


def _on_service(job: Json, place: Place, display: Display) -> Json:
    from trah_service.cli.remote import connect, flows
    from trah_service.client import ServiceError

    with connect(place.url or "", place.token) as remote:
        try:
            accepted = remote.run(flows.submit(job, {}))
        except ServiceError as error:
            if error.status_code not in (400, 413, 422) or error.failure is None:
                raise
            return error.failure
        display.line(f"{heading(accepted)}\nJob {accepted.id}")
        try:
            return remote.follow(accepted, display)
        except KeyboardInterrupt:
            stop(f"the job goes on: `trah result {accepted.id}` waits for it, and `trah cancel` stops it", INTERRUPTED)
