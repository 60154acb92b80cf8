"""The lowest state along a coordinate.

Each point is solved as a job of its own. Then every low state that a point has is carried to both neighbours, and from
there on, until none brings anything new. So a state that one search finds is not missed at the next point.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from qcelemental import constants
from qcelemental.models.v2 import AtomicInput

from trah_core.determinant.sameness import LOST
from trah_core.errors import InputError
from trah_core.strategies.guesses.projection import smallest_overlap
from trah_qcengine.attempt import Attempt
from trah_qcengine.input.plan import plan_job
from trah_qcengine.procedures.request import Request, at_geometry
from trah_qcengine.procedures.rigid_moves import with_angle, with_distance
from trah_qcengine.procedures.states import SolvedPoint, find_state, table_result
from trah_schemas.procedures import Scan, ScanPoint

# The lowest states of a point that are carried on.
_MOST_CARRIED = 3
# How far they may lie above its lowest, in hartree.
_WITHIN = 0.05


def point_jobs(job: AtomicInput, options: Scan) -> list[AtomicInput]:
    molecule, bohr = job.molecule, constants.bohr2angstroms if options.unit == "angstrom" else 1.0
    if max(options.bond or options.angle or [0]) >= len(molecule.symbols):
        raise InputError("scan", f"the atoms are counted from 0 to {len(molecule.symbols) - 1}")
    if options.bond:
        geometries = [with_distance(molecule, options.bond, value / bohr) for value in options.values]
    elif options.angle:
        geometries = [with_angle(molecule, options.angle, value) for value in options.values]
    else:
        geometries = [np.array(geometry) / bohr for geometry in options.geometries]
    jobs = []
    for number, geometry in enumerate(geometries, 1):
        try:
            jobs.append(at_geometry(job, geometry))
        except InputError as error:
            raise InputError("scan", f"point {number}: {error.cause}") from None
    return jobs


def scan(request: Request, options: Scan, attempt: Attempt) -> dict[str, Any]:
    curve = _Curve(point_jobs(request.job, options), attempt)
    # Carrying a named state down to the lowest would lose it.
    if options.follow or plan_job(request.job).keywords.target_state:
        curve.follow()
    else:
        curve.sweep()
    values = options.values or range(1, len(options.geometries) + 1)
    points = [
        ScanPoint(**curve.states[index][0].found.model_dump(), value=value, crossing=curve.crosses_before(index))
        for index, value in enumerate(values)
    ]
    return table_result(request, "points", points, coordinate=options.coordinate)


class _Curve:
    def __init__(self, jobs: list[AtomicInput], attempt: Attempt) -> None:
        self._jobs, self._attempt = jobs, attempt
        self.states: list[list[SolvedPoint]] = [[] for _ in jobs]
        """Of each point, lowest first."""
        self._continued: set[frozenset[SolvedPoint]] = set()
        self._carried: set[tuple[SolvedPoint, int]] = set()

    def follow(self) -> None:
        last = None
        for index in range(len(self._jobs)):
            state = self._carry(last, index) if last else self._solve(index)
            last = state if state.orbitals else last

    def sweep(self) -> None:
        count = len(self._jobs)
        for index in range(count):
            self._solve(index)
        steps = [(n, n + 1) for n in range(count - 1)] + [(n, n - 1) for n in range(count - 1, 0, -1)]
        known = -1
        while known < len(self._carried):
            known = len(self._carried)
            for source, target in steps:
                for state in self.states[source][:_MOST_CARRIED]:
                    if state.energy < self.states[source][0].energy + _WITHIN and (state, target) not in self._carried:
                        self._carry(state, target, source)

    def crosses_before(self, index: int) -> bool:
        pair = [states[0] for states in self.states[max(0, index - 1) : index + 1]]
        return index > 0 and all(state.orbitals for state in pair) and frozenset(pair) not in self._continued

    def _solve(self, index: int) -> SolvedPoint:
        return self._file(index, find_state(self._jobs[index], self._name(index), self._attempt))

    def _carry(self, state: SolvedPoint, target: int, source: int | None = None) -> SolvedPoint:
        name = self._name(target) + ("" if source is None else f", from point {source + 1}")
        end = find_state(self._jobs[target], name, self._attempt, state.orbitals)
        is_kept = state.orbitals and end.orbitals and smallest_overlap(state.orbitals, end.orbitals) > LOST
        end = self._file(target, end)
        self._carried.add((state, target))
        if is_kept:
            self._continued.add(frozenset((state, end)))
            self._carried |= set() if source is None else {(end, source)}
        return end

    def _file(self, index: int, state: SolvedPoint) -> SolvedPoint:
        states = self.states[index]
        if twin := next((known for known in states if known.is_same(state)), None):
            if state.energy < twin.energy:
                # Only the point's own job, which came first, can warn of its search or its broken symmetry.
                words = {"warnings": twin.found.warnings, "verdict": twin.found.verdict}
                twin.found = state.found.model_copy(update=words if state.found.stable == twin.found.stable else {})
                twin.orbitals = state.orbitals
        else:
            states.append(state)
        states.sort(key=lambda each: each.energy)
        return twin or state

    def _name(self, index: int) -> str:
        return f"point {index + 1} of {len(self._jobs)}"
