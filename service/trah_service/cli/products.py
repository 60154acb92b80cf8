"""The files that a command makes beside its result: some after each step, and the others at the end."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

from trah_service.cli.files import STANDARD_INPUT, write_text
from trah_service.cli.plot import check_figure_name
from trah_service.cli.tables import xyz_text
from trah_service.cli.terminal import BAD_USAGE, Json, stop

if TYPE_CHECKING:
    from trah_schemas.report import Milestone


@dataclass(frozen=True)
class Products:
    result: Path | None = None
    as_json: bool = False
    verbose: bool = False
    quiet: bool = False
    orbitals: Path | None = None
    orbital_set: str | None = None
    cubes: Sequence[str] = ()
    plot: Path | None = None
    geometry: Path | None = None
    trajectory: Path | None = None


class Writer:
    """A file that cannot be written is a fault to tell at the end, and no reason to lose the job."""

    def __init__(self, file: Path, products: Products) -> None:
        """Checks the names before the work begins."""
        from trah_schemas.files import CUBE_NAME, ORBITAL_FORMATS, OrbitalSet

        self._products, self._cubes = products, {}
        self.milestones: dict[str, Milestone] = {}
        self._outcomes: dict[Path, str | None] = {}
        if products.orbitals and products.orbitals.suffix.lower()[1:] not in ORBITAL_FORMATS:
            stop("--save-orbitals must end in .molden or .fchk", BAD_USAGE)
        self._set = (products.orbital_set or "canonical").lower().replace("localised", "localized")
        if self._set not in get_args(OrbitalSet):
            stop(f"--orbital-set is one of {', '.join(get_args(OrbitalSet))}", BAD_USAGE)
        is_molden = products.orbitals and products.orbitals.suffix.lower() == ".molden"
        if self._set != "canonical" and not (is_molden if products.orbitals else products.cubes):
            stop("--orbital-set is for --cube, or for --save-orbitals with a .molden file", BAD_USAGE)
        for name in map(str.lower, products.cubes):
            if not re.fullmatch(CUBE_NAME, name):
                stop("--cube is spin, density, or an orbital such as homo, beta-lumo+1 or 12", BAD_USAGE)
            stem = Path("trah") if file == STANDARD_INPUT else file
            self._cubes[name] = (products.result.parent if products.result else Path()) / f"{stem.stem}.{name}.cube"
        if products.plot:
            check_figure_name(products.plot, "--plot")

    @property
    def paths(self) -> list[Path]:
        own = self._products
        return [
            *filter(None, [own.result, own.orbitals, own.plot, own.geometry, own.trajectory]),
            *self._cubes.values(),
        ]

    @property
    def written(self) -> list[Path]:
        return [path for path, fault in self._outcomes.items() if not fault]

    @property
    def faults(self) -> list[str]:
        return list(filter(None, self._outcomes.values()))

    def after(self, milestone: Milestone) -> None:
        self.milestones[milestone.name] = milestone
        every = list(self.milestones.values())
        steps = [each for each in every if not each.verdict] or every
        self._write_frames(self._products.trajectory, [(each.molecule, each.energy) for each in steps])
        self._write_frames(self._products.geometry, [(milestone.molecule, milestone.energy)])

    def finish(self, result: Json) -> None:
        from trah_schemas.verdicts import table_of

        table, own = table_of(result) or {}, self._products
        rows = [row for row in table.get("points") or table.get("states") or [] if row.get("molecule")]
        frames = [(row["molecule"], row["energy"]) for row in rows]
        self._write_frames(own.geometry, [(result["final_molecule"], None)] if "final_molecule" in result else frames)
        if not result["success"]:
            return
        for path, calculation in _numbered(own.orbitals, result, rows) if own.orbitals else ():
            self._write(path, partial(_write_from_orbitals, path.suffix.lower()[1:], False, self._set, calculation))
        for name, path in self._cubes.items():
            self._write(path, partial(_write_from_orbitals, name, True, self._set, result))
        if own.plot:
            self._write(own.plot, partial(_write_plot, result))

    def _write_frames(self, path: Path | None, frames: Sequence[tuple[Json, float | None]]) -> None:
        if path and frames:
            self._write(path, partial(write_text, text="".join(xyz_text(*frame) for frame in frames)))

    def _write(self, path: Path, write: Callable[[Path], None]) -> None:
        try:
            write(path)
            self._outcomes[path] = None
        except (OSError, ValueError) as error:
            self._outcomes[path] = f"cannot write {path}: {getattr(error, 'strerror', error)}"


def _numbered(path: Path, result: Json, rows: list[Json]) -> Iterator[tuple[Path, Json]]:
    """A table's files end in the number of the point or pattern, or in the multiplicity."""
    if not rows:
        yield path, result
    for number, row in enumerate(rows, 1):
        if row.get("calculation"):
            yield (
                path.with_stem(f"{path.stem}-{number if 'pattern' in row else row.get('multiplicity', number)}"),
                row["calculation"],
            )


def _write_from_orbitals(what: str, is_cube: bool, of_set: Any, result: Json, path: Path) -> None:
    from trah_qcengine.output.orbital_files import cube_text, orbitals_text

    write_text(path, (cube_text if is_cube else orbitals_text)(result, what, of_set=of_set))


def _write_plot(result: Json, path: Path) -> None:
    from trah_service.cli.figure import draw_energies

    draw_energies({"": result}).savefig(path, dpi=150)
