"""What is to be done with a molecule, from the words of the command line and the page."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from trah_schemas.job_kinds import FIELD_KINDS, MOST_POINTS, Kind, as_optimization, kind_of, optimization_settings
from trah_service.reading.text import ReadError, number_in, quoted

Json = dict[str, Any]
FRAMES = "frames"
# By the number of atoms.
COORDINATES = {2: "bond", 3: "angle", 4: "dihedral"}
_SUBJECTS = (*COORDINATES.values(), "values", "geometries", "unit", "multiplicities", "sites")
_FROZEN = {"bond": "distance", "angle": "angle", "dihedral": "dihedral", "atom": "xyz", "atoms": "xyz"}


@dataclass(frozen=True)
class Task:
    """What is left out comes from the file, if that is a job of the same kind."""

    kind: Kind
    frequencies: bool | None = None
    scan: str | None = None
    """`0 1 1.5:3.5:11` for a bond in ångström, three or four atoms for an angle or a dihedral, or `frames`."""
    follow: bool | None = None
    multiplicities: str | None = None
    transition_state: bool | None = None
    relax: bool | None = None
    """Each point of a scan, or each state of a ladder."""
    freeze: Sequence[str] = ()
    stay_on_saddle: bool | None = None
    max_steps: int | None = None
    spin_projected: bool | None = None
    sites: str | None = None


def with_task(job: Json, single: Json, task: Task | None, frames: list[Json] | None) -> Json:
    """`single` is the AtomicInput at the heart of `job`, with the user's changes."""
    if task and task.kind in FIELD_KINDS:
        single = _for_energies(single)
    task = task or Task(kind_of(job))
    earlier = job if kind_of(job) == task.kind else {}
    if task.kind == "single":
        return single
    if task.kind == "optimize":
        own = optimization_settings(earlier)
        return as_optimization(single, earlier, _changes(task, own.get("keywords") if isinstance(own, dict) else {}))
    own = earlier.get(task.kind)
    what = _subject(task, frames)
    if what is None and own is None and task.kind not in ("irc", "couplings"):
        needed = "a bond, an angle or a dihedral with its range, or an XYZ file's frames"
        raise ReadError(task.kind, f"give {needed if task.kind == 'scan' else 'multiplicities'}")
    if not isinstance(own, dict):
        if own is not None and what is None:
            return single | {task.kind: own}
        own = {}
    kept = {name: value for name, value in own.items() if not (what and name in _SUBJECTS)}
    return single | {task.kind: kept | (what or {}) | _changes(task, own)}


def _subject(task: Task, frames: list[Json] | None) -> Json | None:
    """What a scan moves, the multiplicities or the sites, if the user gave that."""
    if task.kind in ("spins", "crossing") and task.multiplicities:
        return {"multiplicities": _whole_numbers("multiplicities", re.split(r"[\s,]+", task.multiplicities.strip()))}
    if task.kind == "couplings" and task.sites is not None:
        return {"sites": _whole_numbers("sites", re.split(r"[\s,]+", task.sites.strip()))}
    if frames:
        return {"geometries": [frame["geometry"] for frame in frames]}
    return _coordinate(task.scan) if task.kind == "scan" and task.scan and task.scan != FRAMES else None


def _changes(task: Task, own: object) -> Json:
    """To the file's `own` settings. The harness refuses those that do not go with the kind of job."""
    given: Json = {
        "frequencies": task.frequencies if task.kind != "scan" else None,
        "follow": task.follow if task.kind == "scan" else None,
        "transition": task.transition_state,
        "optimize" if task.kind == "spins" else "relax": task.relax,
        "stay_on_saddle": task.stay_on_saddle,
        "spin_projected": task.spin_projected,
        "maxiter": task.max_steps,
    }
    if task.freeze:
        held = own.get("constraints") if isinstance(own, dict) else None
        given["constraints"] = (held if isinstance(held, dict) else {}) | {"freeze": list(map(_frozen, task.freeze))}
    return {name: value for name, value in given.items() if value is not None}


def _frozen(text: str) -> Json:
    word, *atoms = text.lower().replace(",", " ").split() or [""]
    if word not in _FROZEN or not atoms:
        raise ReadError(
            "freeze", f"{quoted(text)} is none of bond I J, angle I J K, dihedral I J K L and atoms I J ..."
        )
    return {"type": _FROZEN[word], "indices": _whole_numbers("freeze", atoms)}


def _for_energies(single: Json) -> Json:
    """The file's driver belongs to the file's task, such as an optimisation or frequencies."""
    if isinstance(single.get("specification"), dict):
        return single | {"specification": single["specification"] | {"driver": "energy"}}
    return single | {"driver": "energy"}


def _coordinate(text: str) -> Json:
    *atoms, span = text.split() or [""]
    if len(atoms) not in COORDINATES:
        raise ReadError("scan", f"{quoted(text)} is not two to four atoms and a range, as in 0 1 1.5:3.5:11")
    return {COORDINATES[len(atoms)]: _whole_numbers("scan", atoms), "values": _values(span), "unit": "angstrom"}


def _values(span: str) -> list[float]:
    """FIRST:LAST:COUNT, or a list with commas."""
    numbers = [number for part in re.split("[:,]", span) if (number := number_in(part)) is not None]
    if ":" not in span and len(numbers) == span.count(",") + 1:
        return numbers
    if span.count(":") != 2 or "," in span or len(numbers) != 3 or numbers[2] not in range(2, MOST_POINTS + 1):
        raise ReadError(
            "scan", f"{quoted(span)} is neither FIRST:LAST:COUNT with 2 to {MOST_POINTS} points, nor a list"
        )
    first, last, count = numbers
    return [round(first + (last - first) * index / (count - 1), 10) for index in range(int(count))]


def _whole_numbers(field: str, words: list[str]) -> list[int]:
    for word in (word for word in words if not re.fullmatch("[0-9]{1,6}", word)):
        raise ReadError(field, f"{quoted(word)} is not a whole number")
    return [int(word) for word in words]
