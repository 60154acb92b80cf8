"""The states that a scan or a ladder meets, and their journal."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from qcelemental.models.v2 import AtomicInput

from trah_core.solution import OccupiedOrbitals
from trah_qcengine.attempt import Attempt
from trah_qcengine.calculation import converged
from trah_qcengine.checkpoint import Entry
from trah_qcengine.failures import NotConvergedError, ProcedureError
from trah_qcengine.input.plan import plan_job
from trah_qcengine.output.result import provenance
from trah_qcengine.procedures.request import Request
from trah_schemas.job_kinds import KCAL_PER_HARTREE
from trah_schemas.procedures import FoundState
from trah_schemas.report import Report
from trah_schemas.verdicts import report_verdict, table_verdict

# Two runs into one state differ by less. A grid makes the energy depend a little on how the state is turned.
_SAME_ENERGY = 1e-6
_SAME_ON_GRID = 1e-4
_SAME_S_SQUARED = 0.02


def energy_noise(is_dft: bool) -> float:
    return _SAME_ON_GRID if is_dft else _SAME_ENERGY


@dataclass(eq=False)
class SolvedPoint:
    found: FoundState
    orbitals: OccupiedOrbitals | None
    """None if it did not converge."""
    noise: float

    @property
    def energy(self) -> float:
        return float("inf") if self.found.energy is None else self.found.energy

    def is_same(self, other: SolvedPoint) -> bool:
        spin = abs((self.found.s_squared or 0) - (other.found.s_squared or 0))
        return abs(self.energy - other.energy) < self.noise and spin < _SAME_S_SQUARED


def find_state(job: AtomicInput, name: str, attempt: Attempt, start: OccupiedOrbitals | None = None) -> SolvedPoint:
    """As the job would run by itself, or else by one descent from `start`."""
    plan = plan_job(job, attempt.resources.memory_mb)

    def compute() -> Entry:
        try:
            solution = converged(plan.following(start) if start else plan, attempt).solution
        except NotConvergedError as error:
            return Entry(name, _words(error.report) | {"error": str(error).partition("\n")[0]})
        report = solution.report
        facts = report.model_dump(include={"s_squared", "mulliken_spins"}) | _words(report)
        facts |= {"energy": solution.energy, "stable": report.stability.internal and report.stability.internal.stable}
        return Entry(name, facts, (solution.occupied.alpha, solution.occupied.beta))

    entry = attempt.recall(name, compute)
    orbitals = OccupiedOrbitals(plan.mol, entry.orbitals[0], entry.orbitals[1]) if entry.orbitals else None
    return SolvedPoint(FoundState(**entry.value), orbitals, energy_noise(plan.is_dft))


def _words(report: Report) -> dict[str, Any]:
    return {"warnings": report.warnings, "verdict": report_verdict(report).model_dump()}


def table_result(request: Request, key: str, rows: Sequence[FoundState], **more: Any) -> dict[str, Any]:
    """Raises `ProcedureError`, with the table, unless every row has converged."""
    lowest = min((row.energy for row in rows if row.energy is not None), default=0.0)
    for row in rows:
        row.relative_kcal_mol = None if row.energy is None else (row.energy - lowest) * KCAL_PER_HARTREE
    table = {key: [row.model_dump() for row in rows], **more}
    table["verdict"] = table_verdict(table).model_dump()
    if errors := [row.error for row in rows if row.error]:
        raise ProcedureError(f"{len(errors)} of {len(rows)} {key} failed, the first so: {errors[0]}", table)
    heading = {"schema_name": f"trah_{request.kind}_result", "result_version": 1, "success": True}
    return heading | table | {"input_data": request.given, "provenance": provenance()}
