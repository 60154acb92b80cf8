"""Excited and ionised determinants, which are saddle points of the energy.

The moved electrons and their holes are frozen while the others relax. Released, they take steps that go uphill along
their own modes (Schmerwitz, Selenius and Levi, "freeze and release").
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from trah_core.converge.converger import Converger
from trah_core.converge.state import State
from trah_core.determinant.orbitals import Orbitals
from trah_core.determinant.sameness import LOST, principal_overlaps
from trah_core.energy.constraints.frozen_orbitals import FrozenOrbitals
from trah_core.solution import OccupiedOrbitals
from trah_core.strategies.guesses import projected
from trah_core.strategies.named_states import Named, check_target, named_state, parent_layout, partner_triplet
from trah_core.strategies.search import Outcome, find_lowest, usual_task
from trah_schemas.report import TargetReport

# The others have relaxed far enough when they pull less than the frozen orbitals do.
_RELAXED = 1e-2
# The first radius of each try, and whether the others relax first. A long step may pass the nearest stationary point.
_TRIES = ((0.2, True), (0.05, True), (0.1, False))
# A hole that holds more of an electron has been filled again.
_REFILLED = 0.5


def run_target_state(converger: Converger, given: OccupiedOrbitals | None, n_starts: int | str) -> Outcome:
    """`given` and `n_starts` are for the parent, where there is one."""
    system, target = converger.ladder.exact.system, converger.options.target_state
    assert target is not None
    check_target(system.mol, target, system.reference, given is not None)
    if isinstance(target, str):
        assert given is not None
        return _outcome(converger, Named(projected(system, given), [], []), None)

    task = usual_task(converger, parent_layout(system.layout, target), given, "ground state: ")
    parent = find_lowest(converger, task, n_starts, None)
    if not parent.state.converged:
        return Outcome(parent.state, warnings=["The ground state did not converge, and this report describes it."])
    triplet, warnings = None, parent.warnings
    if partner := partner_triplet(parent.state.point, target):
        triplet, is_kept = _reach(converger, partner, "its triplet")
        if not (triplet.converged and is_kept):
            triplet, warnings = None, [*warnings, "The triplet was not reached, so there is no spin-purified energy."]
    outcome = _outcome(converger, named_state(parent.state.point, system.layout, target), parent.state.energy)
    if triplet and outcome.target:
        outcome.target.triplet_energy = triplet.energy
        outcome.target.purified_energy = 2 * outcome.state.energy - triplet.energy
    return replace(outcome, warnings=outcome.warnings + warnings)


def _outcome(converger: Converger, named: Named, parent_energy: float | None) -> Outcome:
    state, is_kept = _reach(converger, named, "the named state")
    overlap = float(np.prod(_overlaps(named.orbitals, state))) ** named.orbitals.layout.channels[0].weight
    target = TargetReport(parent_energy=parent_energy, overlap=overlap, saddle_order=None)
    if not is_kept:
        lost = (
            f"The run has lost the state that target_state names: its overlap with it is {overlap:.2f}. This method "
            "may have no such stationary point; name neighbouring orbitals, or use a functional or another basis."
        )
        return Outcome(replace(state, converged=False), target=target, warnings=[lost])
    state = converger.with_saddle_order(state)
    if state.spectrum and state.spectrum.complete:
        target.saddle_order = len(state.spectrum.downhill)
    return Outcome(state, target=target)


def _reach(converger: Converger, named: Named, name: str) -> tuple[State, bool]:
    """The last try's end, and whether that is still the named state."""
    overlap = converger.ladder.exact.system.overlap
    for radius, relaxes_first in _TRIES:
        orbitals = named.orbitals
        if relaxes_first and named.moved:
            # With the gradient as its only start vector, the descent keeps the state's symmetry.
            loose = {"g_convergence": _RELAXED, "stability": "off", "start_vectors": 1}
            ladder = converger.ladder.held_by(FrozenOrbitals(named.moved, overlap))
            frozen = replace(converger, ladder=ladder, options=converger.options.model_copy(update=loose))
            orbitals = frozen.rough_minimum(orbitals, f"{name}, with the moved electrons frozen").point.orbitals
        options = converger.options.model_copy(update={"trust_radius": min(radius, converger.options.trust_radius)})
        state = replace(converger, options=options).stationary(orbitals, f"{name}, with all orbitals free")
        pairs = zip(state.point.orbitals.occupied, named.holes, strict=False)
        refilled = max(
            (np.sum((own.T @ overlap @ holes) ** 2, axis=0).max(initial=0) for own, holes in pairs), default=0
        )
        is_kept = bool(_overlaps(named.orbitals, state).min(initial=1) > LOST and refilled < _REFILLED)
        if is_kept and state.converged:
            break
    return state, is_kept


def _overlaps(named: Orbitals, state: State) -> np.ndarray:
    return principal_overlaps(named.occupied, state.point.orbitals.occupied, state.point.surface.system.overlap)
