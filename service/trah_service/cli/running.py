"""From a file and options to a result and the files that are made of it."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from trah_service.cli.files import STANDARD_INPUT, check_writable, load_job, write_text
from trah_service.cli.outcome import conclude, heading, input_notes
from trah_service.cli.plot import check_figure_name
from trah_service.cli.terminal import BAD_USAGE, INTERRUPTED, Json, complain, stop
from trah_service.reading import Choices, ReadError

if TYPE_CHECKING:
    from trah_service.cli.progress import Display


@dataclass(frozen=True)
class Place:
    ncores: int | None
    memory: float | None
    scratch: Path | None
    url: str | None
    token: str | None


@dataclass(frozen=True)
class Products:
    result: Path | None = None
    as_json: bool = False
    orbitals: Path | None = None
    cubes: Sequence[str] = ()
    plot: Path | None = None
    geometry: Path | None = None


def carry_out(file: Path, choices: Choices, orbitals: Path | None, place: Place, products: Products) -> None:
    from trah_schemas.failure import failed_operation
    from trah_service.cli.progress import Display

    writers = _writers(file, products)
    for path in [*writers, *filter(None, [products.result])]:
        check_writable(path)
        if path.exists() and file.exists() and path.samefile(file):
            stop(f"the result would replace {file}; give the output another name", BAD_USAGE)
    # A saved result can start another job.
    if products.orbitals or products.cubes or products.result:
        choices = replace(choices, protocols={"wavefunction": "orbitals_and_eigenvalues"})
    try:
        job = load_job(file, choices)
        if orbitals:
            from trah_service.cli.start_orbitals import add_start

            add_start(job, orbitals)
    except ReadError as error:
        result = failed_operation(None, "input_error", str(error))
    else:
        with Display("starting", quiet=products.as_json) as display:
            for note in input_notes(job):
                complain(note) if products.as_json else display.line(note)
            result = _on_service(job, place, display) if place.url else _here(job, place, display, products.as_json)
    written, faults = _write(writers, result) if result["success"] else ([], [])
    conclude(result, products.as_json, products.result, written, faults)


def _here(job: Json, place: Place, display: Display, quiet: bool) -> Json:
    from trah_core.errors import InputError
    from trah_qcengine.runner import run_job
    from trah_qcengine.validation import check_job

    try:
        if not quiet:
            display.line(heading(check_job(job)))
    except InputError:
        pass  # run_job reports it, as a FailedOperation
    return run_job(
        job,
        ncores=place.ncores,
        memory_gib=place.memory,
        scratch_directory=str(place.scratch) if place.scratch else None,
        on_iteration=display.iteration,
        on_progress=display.progress,
    )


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


def _writers(file: Path, products: Products) -> dict[Path, Callable[[Path, Json], None]]:
    """Checks their names before the work begins."""
    from trah_schemas.files import CUBE_NAME, ORBITAL_FORMATS

    writers: dict[Path, Callable[[Path, Json], None]] = {}
    if products.orbitals:
        if (kind := products.orbitals.suffix.lower()[1:]) not in ORBITAL_FORMATS:
            stop("--save-orbitals must end in .molden or .fchk", BAD_USAGE)
        writers[products.orbitals] = partial(_write_from_orbitals, kind, False)
    for name in map(str.lower, products.cubes):
        if not re.fullmatch(CUBE_NAME, name):
            stop("--cube is spin, density, or an orbital such as homo, beta-lumo+1 or 12", BAD_USAGE)
        stem = Path("trah") if file == STANDARD_INPUT else file
        beside = products.result.parent if products.result else Path()
        writers[beside / f"{stem.stem}.{name}.cube"] = partial(_write_from_orbitals, name, True)
    if products.plot:
        check_figure_name(products.plot, "--plot")
        writers[products.plot] = _write_plot
    if products.geometry:
        writers[products.geometry] = _write_geometry
    return writers


def _write(writers: dict[Path, Callable[[Path, Json], None]], result: Json) -> tuple[list[Path], list[str]]:
    written, faults = [], []
    for path, write in writers.items():
        try:
            write(path, result)
            written.append(path)
        except (OSError, ValueError) as error:
            faults.append(f"cannot write {path}: {getattr(error, 'strerror', error)}")
    return written, faults


def _write_from_orbitals(what: str, is_cube: bool, path: Path, result: Json) -> None:
    from trah_qcengine.output.orbital_files import cube_text, orbitals_text

    write_text(path, (cube_text if is_cube else orbitals_text)(result, what))


def _write_plot(path: Path, result: Json) -> None:
    from trah_service.cli.figure import draw_energies

    draw_energies({"": result}).savefig(path, dpi=150)


def _write_geometry(path: Path, result: Json) -> None:
    from trah_service.cli.tables import xyz_text

    write_text(path, xyz_text(result["final_molecule"]))
