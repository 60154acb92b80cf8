"""The intrinsic reaction coordinate: from a transition state down to the minimum on each side."""

from __future__ import annotations

from functools import partial

import numpy as np
from pyscf.data import nist
from qcelemental.models.v2 import Molecule

from trah_core.errors import InputError
from trah_qcengine.attempt import Attempt
from trah_qcengine.output.vibrations import NOISE_CM1, STATIONARY, normal_modes
from trah_qcengine.procedures.carried import CarriedState
from trah_qcengine.procedures.driver import Driver, Start
from trah_qcengine.procedures.goals import Minimum, Path, energy_of
from trah_qcengine.procedures.request import Request
from trah_qcengine.procedures.states import found_in, relaxed_state, table_result, tell
from trah_schemas.job_kinds import Json
from trah_schemas.procedures import FoundState, Irc, ScanPoint

_COORDINATE = "path / bohr sqrt(dalton)"
_SIDES = {"backward": -1, "forward": 1}


def irc(request: Request, options: Irc, attempt: Attempt) -> Json:
    molecule, saddle = request.job.molecule, CarriedState(request.job, attempt)
    geometry, name = np.array(molecule.geometry), "the transition state"
    start = Driver([saddle], options, attempt, label=name).begin(geometry, with_hessian=True)
    mode, warnings = _reaction_mode(molecule, start)
    top = found_in(
        saddle.result(name, geometry, "hessian" if options.frequencies else "gradient", "transition_state", warnings)
    )
    tell(name, top, attempt)

    def down(driver: Driver, sign: int) -> list[Json]:
        end, goal = driver.walk(Path(sign * mode), geometry, start), Minimum(False, options.leaves_saddle)
        return driver.settle(goal, end, options.frequencies, is_there=True)

    sides = []
    for side, sign in _SIDES.items():
        state = CarriedState(request.job, attempt, saddle.orbitals)
        driver = Driver([state], options, attempt, label=side)
        minimum = relaxed_state(state, partial(down, driver, sign)).found
        tell(f"the {side} end", minimum, attempt)
        sides.append(_points(molecule, [top, *map(found_in, _descending(driver.steps[:-1])), minimum], sign))
    rows = [*sides[0][:0:-1], *sides[1]]
    return table_result(request, attempt, "points", rows, coordinate=_COORDINATE)


def _reaction_mode(molecule: Molecule, start: Start) -> tuple[np.ndarray, list[str]]:
    """With warnings."""
    [result], hessian = start
    advice = "find the transition state first, with the same method"
    if (force := np.abs(result["return_result"]).max()) > STATIONARY:
        raise InputError("molecule", f"the geometry is not stationary (a force of {force:.1e} Eh/bohr): {advice}")
    assert hessian is not None
    modes = normal_modes(molecule, hessian)
    if not (count := np.count_nonzero(modes.frequencies * nist.HARTREE2WAVENUMBER < -NOISE_CM1)):
        raise InputError("molecule", f"no frequency is imaginary by more than {NOISE_CM1:.0f} cm⁻¹: {advice}")
    warning = (
        f"The start has {count} imaginary frequencies, so it is no transition state. The path follows the largest."
    )
    return modes.displacements[0], [warning] if count > 1 else []


def _descending(steps: list[Json]) -> list[Json]:
    """Without the first, and without those that were taken back."""
    energies = [energy_of(step) for step in steps]
    return [step for n, step in enumerate(steps) if n and energies[n] < min(energies[:n])]


def _points(molecule: Molecule, states: list[FoundState], sign: int) -> list[ScanPoint]:
    """Each with the mass-weighted length of the path up to it."""
    points, length, last = [], 0.0, molecule.geometry
    for state in states:
        geometry = np.reshape(state.molecule["geometry"], (-1, 3)) if state.molecule else last
        length, last = length + np.sqrt(np.sum(molecule.masses[:, None] * (geometry - last) ** 2)), geometry
        points.append(ScanPoint(**state.model_dump(), value=round(sign * length, 4) + 0.0))
    return points
