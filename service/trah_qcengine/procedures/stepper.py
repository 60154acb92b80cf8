"""geomeTRIC's optimiser, one step at a time. It computes nothing, and writes no file."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import scipy.linalg
from geometric import errors, internal
from geometric.molecule import Molecule as Topology
from geometric.optimize import OPT_STATE, Optimizer
from geometric.params import OptParams
from geometric.step import calc_drms_dmax
from qcelemental import constants

from trah_qcengine.failures import StepError
from trah_qcengine.procedures.constraints import Held
from trah_qcengine.procedures.goals import Minimum, energies_in, energy_of, gradients_in
from trah_schemas.job_kinds import Json
from trah_schemas.procedures import Steps

# The class, and whether it connects all fragments or adds Cartesians.
_COORDINATES = {
    "tric": (internal.DelocalizedInternalCoordinates, False, False),
    "dlc": (internal.DelocalizedInternalCoordinates, True, False),
    "hdlc": (internal.DelocalizedInternalCoordinates, False, True),
    "prim": (internal.PrimitiveInternalCoordinates, True, False),
    "cart": (internal.CartesianCoordinates, False, False),
}
_AXES = (internal.CartesianX, internal.CartesianY, internal.CartesianZ)
_PRIMITIVES = {2: internal.Distance, 3: internal.Angle, 4: internal.Dihedral}
# So often geomeTRIC's criteria may be met without the goal's own.
_MOST_STALLS = 5
# In Eh/bohr²: a bond's.
_RIGID_CURVATURE = 0.5
# Of the largest extent: a thinner molecule has no turn about its axis.
_ON_A_LINE = 1e-4
_PASSED_ON = {"maxiter", "convergence_set", "enforce", "reset", "epsilon", "qccnv"}


def wanted_forces(options: Steps) -> float:
    """Their root mean square at convergence."""
    return OptParams(convergence_set=options.convergence_set).Convergence_grms


class Stepper:
    """Call `take` with the states' AtomicResults at `geometry`, and then `advance`, until `is_converged`."""

    def __init__(
        self,
        symbols: list[str],
        geometry: np.ndarray,
        goal: Minimum,
        options: Steps,
        held: list[Held],
        is_free: bool,
        hessian: np.ndarray | None,
    ) -> None:
        self._goal, self._options, self.is_converged = goal, options, False
        self._stalls = 0
        projects = self._projects = is_free and not any(len(atoms) == 1 for atoms, _ in held)
        # Those of each geometry so far: geomeTRIC may go back to an earlier one.
        self._known: dict[bytes, list[Json]] = {}
        given = options.model_dump(include=_PASSED_ON, exclude_none=True) | goal.parameters
        parameters = OptParams(subfrctor=int(projects), frequency=False, **given)
        if hessian is not None:
            parameters.hess_data = _without_rigid_modes(hessian, geometry) if projects else hessian
        with _its_faults():
            topology = Topology()
            topology.elem, topology.xyzs = symbols, [geometry * constants.bohr2angstroms]
            topology.build_topology()
            # As geomeTRIC's own command chooses for a path.
            is_whole = parameters.irc and options.coordsys == "tric" and len(topology.molecules) == 1
            kind, connect, addcart = _COORDINATES["dlc" if is_whole else options.coordsys]
            coordinates = kind(topology, build=True, connect=connect, addcart=addcart, **_constraints(held))
            self._optimizer = Optimizer(geometry.ravel(), topology, coordinates, self, "", parameters, print_info=False)

    @property
    def geometry(self) -> np.ndarray:
        return self._optimizer.X.reshape(-1, 3)

    def take(self, results: list[Json]) -> dict[str, Any]:
        """Gives the fields of a `Milestone` that tell how far the walk has come."""
        optimizer, is_first = self._optimizer, not self._known
        self._known[optimizer.X.tobytes()] = results
        with _its_faults():
            if is_first:
                self._adjust()
            optimizer.calcEnergyForce()
            progress = self._progress(is_first)
            if is_first:
                optimizer.prepareFirstStep()
                self._goal.prepare(optimizer, gradients_in(results))
            else:
                optimizer.evaluateStep()
        is_still = optimizer.state == OPT_STATE.CONVERGED
        self.is_converged, self._stalls = is_still and self._goal.is_met(energies_in(results)), self._stalls + is_still
        return progress

    def renew_hessian(self, hessian: np.ndarray) -> None:
        """At `geometry`."""
        optimizer = self._optimizer
        cartesian = _without_rigid_modes(hessian, self.geometry) if self._projects else hessian
        with _its_faults():
            optimizer.H = optimizer.IC.calcHess(optimizer.X, optimizer.gradx, cartesian)

    def advance(self) -> None:
        optimizer = self._optimizer
        if optimizer.Iteration >= self._options.maxiter:
            raise StepError(
                f"{self._options.maxiter} steps were not enough; raise maxiter, or start from last_molecule"
            )
        if self._stalls >= _MOST_STALLS:
            remark = self._goal.remark(self._known[optimizer.X.tobytes()])
            raise StepError(f"the geometry no longer moves, short of its goal ({remark}); start from another")
        with _its_faults():
            self._adjust()
            if (objective := self.calc(optimizer.X))["energy"] != optimizer.E:
                optimizer.E, optimizer.gradx = objective["energy"], objective["gradient"]
                optimizer.G = optimizer.IC.calcGrad(optimizer.X, optimizer.gradx)
            optimizer.step()
            while optimizer.state == OPT_STATE.SKIP_EVALUATION:
                optimizer.step()

    def _adjust(self) -> None:
        """With the forces along the coordinates that are free."""
        results = self._known[self._optimizer.X.tobytes()]
        energies, gradients = energies_in(results), gradients_in(results)
        if (coordinates := self._optimizer.IC).haveConstraints():
            gradients = np.array([coordinates.calcGradProj(self._optimizer.X, each) for each in gradients])
        self._goal.adjust(energies, gradients)

    def _progress(self, is_first: bool) -> dict[str, Any]:
        optimizer, limits = self._optimizer, self._optimizer.params
        rms_force, force = optimizer.calcGradNorm()
        met = [rms_force < limits.Convergence_grms, force < limits.Convergence_gmax]
        if is_first:
            return {"largest_force": force, "criteria_met": int(np.sum(met))}
        change, (rms_step, step) = optimizer.E - optimizer.Eprev, calc_drms_dmax(optimizer.X, optimizer.Xprev)
        met += [
            abs(change) < limits.Convergence_energy,
            rms_step < limits.Convergence_drms,
            step < limits.Convergence_dmax,
        ]
        own, earlier = (energy_of(self._known[each.tobytes()][0]) for each in (optimizer.X, optimizer.Xprev))
        step /= constants.bohr2angstroms
        return {
            "energy_change": own - earlier,
            "largest_force": force,
            "largest_step": step,
            "criteria_met": int(np.sum(met)),
        }

    # The rest makes this geomeTRIC's engine.

    def calc(self, coordinates: np.ndarray, *_: object, **__: object) -> dict[str, Any]:
        energy, gradient = self._goal.objective(self._known[coordinates.tobytes()])
        return {"energy": energy, "gradient": gradient.copy()}

    def _nothing_to_do(self, *_: object) -> None:
        """Its hooks for a program that keeps files."""

    clearCalcs = save_guess_files = load_guess_files = _nothing_to_do


def _without_rigid_modes(hessian: np.ndarray, geometry: np.ndarray) -> np.ndarray:
    """A search climbs the lowest mode. Where a guess has no negative one, that would be a motion of the whole."""
    arms = geometry - geometry.mean(axis=0)
    motions = [each.ravel() for axis in np.eye(3) for each in (0 * arms + axis, np.cross(axis, arms))]
    rigid = scipy.linalg.orth(np.transpose(motions), rcond=_ON_A_LINE)
    return hessian + _RIGID_CURVATURE * rigid @ rigid.T


def _constraints(held: list[Held]) -> dict[str, list]:
    pairs: list[tuple[Any, float]] = []
    for atoms, value in held:
        if isinstance(value, tuple):
            pairs += [(axis(*atoms, w=1.0), each) for axis, each in zip(_AXES, value, strict=True)]
        else:
            pairs.append(
                (_PRIMITIVES[len(atoms)](*atoms), value if len(atoms) == 2 else np.radians((value + 180) % 360 - 180))
            )
    return {"constraints": [each for each, _ in pairs], "cvals": [value for _, value in pairs]} if pairs else {}


@contextmanager
def _its_faults() -> Iterator[None]:
    """It raises plain errors too where its coordinates break down, and divides by zero at a step of no length."""
    try:
        with np.errstate(divide="ignore", invalid="ignore"):
            yield
    except (errors.Error, RuntimeError, ValueError) as error:
        raise StepError(f"geomeTRIC cannot go on: {' '.join(str(error).split()) or type(error).__name__}") from None
