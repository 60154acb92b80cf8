"""Reading and checking inputs. This runs in helper processes, so that the API stays quick and never loads PySCF."""

from __future__ import annotations

import json
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from trah_schemas.failure import failed_operation
from trah_schemas.job import Limits
from trah_service.reading import ReadError, read_json
from trah_service.store.jobs import Item
from trah_service.store.packing import error_summary, pack, short_text, to_json

_CHECK_SECONDS = 30


class Refused(NamedTuple):
    status: int
    failure: bytes


class _TooSlow(BaseException):
    """Not an Exception, which the checks would take for the input's own fault and explain wrongly."""


def check_body(body: bytes, limits: Limits) -> Item | Refused:
    try:
        job = read_json(body)
    except ReadError as error:
        return _refused(400, None, str(error))
    if isinstance(job, list):
        return _refused(422, None, "input: this route takes one job; post a list of them to /v1/batches")
    summary = _summary_or_cause(job, limits)
    return _refused(422, job, summary) if isinstance(summary, str) else Item(json.dumps(summary), pack(job))


def split_batch(body: bytes, limits: Limits) -> list[str] | Refused:
    try:
        jobs = read_json(body)
    except ReadError as error:
        return _refused(400, None, str(error))
    if not isinstance(jobs, list) or not jobs:
        return _refused(422, None, "input: a batch is a JSON list of one or more jobs")
    if len(jobs) > limits.max_batch_size:
        return _refused(
            413, None, f"input: {len(jobs)} items are above the limit max_batch_size = {limits.max_batch_size}"
        )
    return [json.dumps(job) for job in jobs]


def check_items(texts: list[str], limits: Limits) -> list[Item]:
    items = []
    for job in map(json.loads, texts):
        summary = _summary_or_cause(job, limits)
        if isinstance(summary, str):
            failure = failed_operation(job, "input_error", summary)
            name = _molecule_field(job, "name")
            named = {"name": short_text(name, 200)} if isinstance(name, str) else {}
            items.append(Item(json.dumps(named), pack(job), error_summary(failure), pack(failure)))
        else:
            items.append(Item(json.dumps(summary), pack(job)))
    return items


def _refused(status: int, job: object, message: str) -> Refused:
    return Refused(status, to_json(failed_operation(job, "input_error", message)))


def _molecule_field(job: object, name: str) -> object:
    molecule = job.get("molecule") if isinstance(job, dict) else None
    return molecule.get(name) if isinstance(molecule, dict) else None


def _summary_or_cause(job: object, limits: Limits) -> dict[str, Any] | str:
    # Imported here, so that the API process can name these functions without loading them.
    from trah_core.errors import InputError
    from trah_qcengine.validation import check_job

    def hold(field: str, value: int, unit: str, limit: str) -> None:
        if value > getattr(limits, limit):
            raise InputError(field, f"{value} {unit} are above the limit {limit} = {getattr(limits, limit)}")

    if not isinstance(job, dict):
        return "input: a job is a JSON object, a QCSchema AtomicInput"
    try:
        # First, because checking a molecule takes a time that grows with the square of its size.
        if isinstance(symbols := _molecule_field(job, "symbols"), list):
            hold("molecule.symbols", len(symbols), "atoms", "max_atoms")
        with _within_seconds(_CHECK_SECONDS):
            found = check_job(job)
        hold("molecule.symbols", found.n_atoms, "atoms", "max_atoms")
        hold("model.basis", found.n_basis_functions, "basis functions", "max_basis_functions")
        hold("keywords.grid", found.n_grid_points, "grid points", "max_grid_points")
        hold("keywords.maxiter", found.maxiter, "iterations", "max_maxiter")
        hold("keywords.n_starts", found.n_starts, "starts", "max_n_starts")
    except InputError as error:
        return str(error)
    except _TooSlow:
        return f"input: checking it takes longer than the limit of {_CHECK_SECONDS} s"
    except Exception as error:  # A library has tripped over this input, and it must not take a batch with it.
        return f"input: it cannot be read ({type(error).__name__}: {short_text(error, 200)})"
    texts = {name: getattr(found, name) for name in ("name", "formula", "method", "basis", "driver")}
    sizes = {"n_atoms": int(found.n_atoms), "n_basis_functions": int(found.n_basis_functions)}
    return {name: short_text(text, 200) for name, text in texts.items() if text} | sizes


@contextmanager
def _within_seconds(seconds: int) -> Iterator[None]:
    def give_up(*_: object) -> None:
        raise _TooSlow

    signal.signal(signal.SIGALRM, give_up)
    signal.alarm(seconds)
    try:
        yield
    finally:
        signal.alarm(0)
