"""By geomeTRIC: search at the first geometry, carry that state along, search again at the last."""

from __future__ import annotations

import json
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from geometric import errors, internal
from geometric.molecule import Molecule as Topology
from geometric.optimize import Optimize
from geometric.params import OptParams
from qcelemental import constants
from qcelemental.models.v2 import AtomicInput, AtomicResult, Molecule, OptimizationResult

from trah_core.converge.experience import Experience
from trah_core.solution import OccupiedOrbitals
from trah_qcengine.attempt import Attempt
from trah_qcengine.calculation import Solved, converged, finished
from trah_qcengine.checkpoint import Entry
from trah_qcengine.failures import NotConvergedError, ProcedureError
from trah_qcengine.input.plan import Plan, plan_job
from trah_qcengine.output.result import as_json, provenance
from trah_qcengine.procedures.request import Request, at_geometry
from trah_qcengine.procedures.states import energy_noise
from trah_schemas.procedures import Optimization

# The class, and whether it connects all fragments or adds Cartesians.
_COORDINATES = {
    "tric": (internal.DelocalizedInternalCoordinates, False, False),
    "dlc": (internal.DelocalizedInternalCoordinates, True, False),
    "hdlc": (internal.DelocalizedInternalCoordinates, False, True),
    "prim": (internal.PrimitiveInternalCoordinates, True, False),
    "cart": (internal.CartesianCoordinates, False, False),
}
# An orbital gradient puts an error of its own size into the forces: on the way it need be only this share of theirs.
_SHARE_OF_FORCES = 1 / 30
# With thresholds no tighter than this, the steps before the last need not count the motion of a good grid.
_FORCES_FOR_A_STILL_GRID = 3e-4
# Each is lower than the last, so only a fault could reach this.
_MOST_STATES = 10
_SAME_GEOMETRY_BOHR = 1e-7
_SEARCH_FAILED = "not converged"


def optimize(request: Request, options: Optimization, attempt: Attempt) -> dict[str, Any]:
    path, geometry, remarks = _Path(request.job, options, attempt), np.array(request.job.molecule.geometry), []
    try:
        for _ in range(_MOST_STATES):
            geometry = _minimised(request.job.molecule, geometry, path)
            if (gain := path.search_again(geometry)) is None:
                break
            if gain == _SEARCH_FAILED:
                remarks.append(
                    "The fresh start at the last geometry did not converge, so a lower state than the one that was "
                    "carried along may exist there. Run that geometry with a larger maxiter."
                )
                break
            remarks.append(
                f"At step {len(path.steps)} a search found a state {gain:.6f} Eh below the one that had been "
                "carried along, and the optimisation went on with it."
            )
        else:
            raise errors.GeomOptNotConvergedError
        last = path.last_result(geometry, remarks)
    except (errors.Error, NotConvergedError) as error:
        raise path.failure(error) from None
    steps = [*(AtomicResult(**step) for step in path.steps[:-1]), last]
    forces = np.linalg.norm(last.properties.return_gradient, axis=1)
    result = OptimizationResult(
        id=request.given.id,
        input_data=request.given,
        final_molecule=last.molecule,
        trajectory_results=steps,
        trajectory_properties=[step.properties for step in steps],
        properties={
            "nuclear_repulsion_energy": last.properties.nuclear_repulsion_energy,
            "return_energy": last.properties.return_energy,
            "return_gradient": last.properties.return_gradient,
            "optimization_iterations": len(steps),
            "final_max_force": forces.max(),
            "final_rms_force": np.sqrt(np.mean(forces**2)),
        },
        extras={"trah": last.extras["trah"]},
        stdout=last.stdout,
        success=True,
        provenance=provenance(),
    )
    return as_json(result, request.version)


def _minimised(molecule: Molecule, geometry: np.ndarray, path: _Path) -> np.ndarray:
    if len(geometry) == 1:
        path.calc(geometry.ravel())
        return geometry
    topology = Topology()
    topology.elem, topology.xyzs = list(map(str, molecule.symbols)), [geometry * constants.bohr2angstroms]
    topology.build_topology()
    kind, connect, addcart = _COORDINATES[path.options.coordsys]
    coordinates = kind(topology, build=True, connect=connect, addcart=addcart)
    Optimize(geometry.ravel(), topology, coordinates, path, "", path.parameters, print_info=False)
    return np.reshape(path.steps[-1]["molecule"]["geometry"], (-1, 3))


class _Path:
    """The geometries so far, and geomeTRIC's engine."""

    def __init__(self, job: AtomicInput, options: Optimization, attempt: Attempt) -> None:
        self.options, self._job, self._attempt = options, job, attempt
        self.steps: list[dict[str, Any]] = []
        first = plan_job(job)
        self._mol, self._noise = first.mol, energy_noise(first.is_dft)
        # Whoever gives the orbitals or names the state has chosen it.
        self._may_change_state = not (first.start or first.keywords.target_state)
        is_free = not (first.method.point_charges or first.method.electric_field)
        self.parameters = OptParams(
            maxiter=options.maxiter, convergence_set=options.convergence_set, subfrctor=int(is_free)
        )
        self._orbitals: tuple[np.ndarray, ...] = ()
        self._experience: Experience | None = None
        self._searched: Solved | None = None

    def calc(self, coordinates: np.ndarray, *_: object, **__: object) -> dict[str, Any]:
        def compute() -> Entry:
            plan = self._plan(coordinates, "gradient", protocols={"stdout": False})
            if not plan.keywords.model_fields_set & {"g_convergence", "d_convergence", "e_convergence"}:
                tolerance = self.parameters.Convergence_grms * _SHARE_OF_FORCES
                plan = replace(plan, keywords=plan.keywords.model_copy(update={"g_convergence": tolerance}))
            solved = converged(self._following(plan), self._attempt, self._experience)
            self._experience = solved.experience
            rough = self.parameters.Convergence_grms >= _FORCES_FOR_A_STILL_GRID
            return self._entry(name, json.loads(finished(solved, self._attempt, rough).model_dump_json()), solved)

        def fits(entry: Entry) -> bool:
            return bool(np.allclose(entry.value["molecule"]["geometry"], coordinates, 0, _SAME_GEOMETRY_BOHR))

        name = f"step {len(self.steps) + 1}"
        self.steps.append(self._recalled(name, compute, fits))
        return {
            "energy": self.steps[-1]["properties"]["return_energy"],
            "gradient": np.ravel(self.steps[-1]["return_result"]),
        }

    def _nothing_to_do(self, *_: object) -> None:
        """geomeTRIC's hooks for a program that keeps files."""

    clearCalcs = save_guess_files = load_guess_files = _nothing_to_do

    def detect_dft(self) -> bool:
        """Asked only for a hint about grids in geomeTRIC's own log."""
        return False

    def search_again(self, geometry: np.ndarray) -> float | str | None:
        """How much lower another state is, which is then taken up. None if there is none, or `_SEARCH_FAILED`."""

        def compute() -> Entry:
            self._searched, carried = None, self.steps[-1]["properties"]["return_energy"]
            try:
                solved = converged(self._last_plan(geometry), self._attempt)
            except NotConvergedError:
                return Entry(name, _SEARCH_FAILED)
            if abs(gain := carried - solved.solution.energy) < self._noise:
                self._searched = solved
            self._experience = None
            return self._entry(name, gain, solved) if gain > self._noise else Entry(name, None)

        name = f"a search at step {len(self.steps)}"
        return self._recalled(name, compute) if self._may_change_state else None

    def last_result(self, geometry: np.ndarray, remarks: list[str]) -> AtomicResult:
        """To the job's own threshold, with a stability analysis that owes nothing to earlier steps."""
        self._attempt.begin("the last geometry")
        is_same = (
            self._searched and self._searched.solution.energy < self.steps[-1]["properties"]["return_energy"] + 1e-7
        )
        solved = self._searched if is_same else None
        solved = solved or converged(self._following(self._last_plan(geometry)), self._attempt)
        solved.solution.report.warnings += remarks
        return finished(solved, self._attempt)

    def failure(self, error: Exception) -> ProcedureError:
        reason = f"{self.options.maxiter} steps were not enough; raise maxiter, or start from last_molecule"
        if not isinstance(error, errors.GeomOptNotConvergedError):
            reason = f"at step {len(self.steps) + 1}, {error}"
        extras: dict[str, Any] = {"energies": [step["properties"]["return_energy"] for step in self.steps]}
        extras["last_molecule"] = self.steps[-1]["molecule"] if self.steps else None
        return ProcedureError(f"the optimisation did not converge: {reason}", extras)

    def _last_plan(self, geometry: np.ndarray) -> Plan:
        return self._plan(geometry, "hessian" if self.options.frequencies else "gradient")

    def _plan(self, geometry: np.ndarray, driver: str, **changes: Any) -> Plan:
        asked = self._job.specification
        specification = type(asked)(**asked.model_dump() | {"driver": driver} | changes)
        job = at_geometry(self._job, geometry).model_copy(update={"specification": specification, "id": None})
        return plan_job(job, self._attempt.resources.memory_mb)

    def _following(self, plan: Plan) -> Plan:
        return plan.following(OccupiedOrbitals(self._mol, *self._orbitals[:2])) if self._orbitals else plan  # type: ignore[arg-type]

    def _entry(self, name: str, value: Any, solved: Solved) -> Entry:
        self._attempt.forget_orbitals()
        return Entry(name, value, (solved.solution.occupied.alpha, solved.solution.occupied.beta))

    def _recalled(self, name: str, compute: Callable[[], Entry], fits: Callable[[Entry], bool] = bool) -> Any:
        entry = self._attempt.recall(name, compute, fits)
        self._orbitals = entry.orbitals or self._orbitals
        return entry.value
