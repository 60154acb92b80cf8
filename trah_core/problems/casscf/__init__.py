"""CASSCF: the lowest state of one spin for an active space of a given size."""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from pyscf.fci import cistring

from trah_core.converge.converger import Converger
from trah_core.determinant.orbitals import Layout, Orbitals
from trah_core.energy.surface import Point
from trah_core.energy.system import System
from trah_core.errors import InputError
from trah_core.planning.choose import for_active_space
from trah_core.problems.casscf import starts
from trah_core.problems.casscf.configurations import Configurations
from trah_core.problems.casscf.energy import ActiveSpace, CasEnergy, Multiconfigurational
from trah_core.problems.casscf.integrals import ActiveIntegrals
from trah_core.problems.casscf.sizes import active_electrons, automatic_size, require_memory
from trah_core.problems.common import posed
from trah_core.solution import ActiveState, OccupiedOrbitals
from trah_core.strategies.guesses import projected
from trah_core.strategies.guesses.projection import projected_in_order
from trah_core.strategies.guesses.varied import jostled, varied_start
from trah_core.strategies.search import Outcome, SoughtState, find_lowest, usual_state
from trah_schemas.report import ActiveSpaceReport, Configuration
from trah_schemas.solver_options import ActiveSize

_LEADING_WEIGHT = 0.005
_MOST_LEADING = 20


def check_casscf(system: System, size: ActiveSize | str) -> None:
    """Before any integral is computed."""
    if system.is_kohn_sham or not system.has_basis or system.spin_down:
        raise InputError(
            "active_space", "needs Hartree-Fock's Hamiltonian on a molecule with no more β than α electrons"
        )
    if isinstance(size, ActiveSize):
        require_memory(system.mol, size, system.mf.max_memory)


def run_casscf(converger: Converger, given: OccupiedOrbitals | None, n_starts: int | str) -> Outcome:
    hierarchy, seed, size = converger.hierarchy, converger.options.seed, converger.options.active_space
    system, own = hierarchy.exact.system, hierarchy.exact.system.layout
    unrestricted, integrals = (
        Layout("unrestricted", own.n_alpha, own.n_beta, own.n_orbitals),
        ActiveIntegrals(hierarchy.exact),
    )

    @cache
    def determinant() -> Point:
        if given:
            return hierarchy.cheapest.at(projected(system, given, unrestricted))
        sought = usual_state(converger, unrestricted, None, "unrestricted: ")
        if size == "auto" or not hierarchy.recipe.saves_builds:
            return find_lowest(converger, sought, "auto", None).state.point
        return converger.rough_minimum(sought.first()[0], "unrestricted: the guess").point

    reason = None
    if not isinstance(size, ActiveSize):
        size, reason = automatic_size(system.mol, starts.natural_orbitals(determinant())[1])
    require_memory(system.mol, size, system.mf.max_memory)
    electrons_by_spin = active_electrons(system.mol, size)
    n_core = own.n_beta - electrons_by_spin[1]
    if n_core + size.orbitals > own.n_orbitals:
        raise InputError("active_space", "the basis has too few independent functions for it")
    shells = Layout("restricted_open", n_core + size.orbitals, n_core, own.n_orbitals)
    space = ActiveSpace(own, shells, Configurations(size.orbitals, electrons_by_spin), integrals)

    def start(orbitals: np.ndarray, kind: str, number: int) -> tuple[Any, str]:
        """Off any symmetry, which a scout would keep."""
        shaken = jostled(system, Orbitals(shells, orbitals[None]), np.random.default_rng([seed, 6, number]))
        return Multiconfigurational(space, shaken.coefficients[0]), kind

    def first() -> tuple[Any, str]:
        if given and given.alpha.shape[1] == given.beta.shape[1] == shells.n_alpha:
            return Multiconfigurational(space, projected_in_order(system, given)[0][0]), "the given orbitals"
        return start(starts.from_natural(space, determinant()), "natural orbitals and their partners", 1)

    def scouted(orbitals: Orbitals, note: str) -> Point:
        near = hierarchy.cheapest.at(orbitals)
        return converger.scout(orbitals, note, near, lambda *_: False).point

    def further(lowest: Any, number: int) -> tuple[Any, str]:
        if number == 2:
            return start(starts.from_valence_shells(space, determinant()), "the atoms' valence shells", number)
        if number == 3:
            restricted = scouted(usual_state(converger, own, given).first()[0], "restricted: the guess")
            return start(restricted.orbitals.coefficients[0], "canonical orbitals", number)
        if number % 3 or not unrestricted.size:
            return start(
                starts.traded(space, lowest, np.random.default_rng([seed, 7, number])), "orbitals traded", number
            )
        orbitals, kind = varied_start(determinant(), number // 3, seed)
        return start(
            starts.from_natural(space, scouted(orbitals, f"unrestricted: {kind}")),
            "another minimum's natural orbitals",
            number,
        )

    recipe = for_active_space(hierarchy.recipe, space.configurations.size)
    cas = posed(replace(converger, hierarchy=replace(hierarchy, recipe=recipe)), CasEnergy, on_model=False)
    sought = SoughtState(own, first, further=further, always_searched="an active space has many minima")
    outcome = find_lowest(cas, sought, n_starts, None)
    point: Any = outcome.state.point
    state = point.in_natural_orbitals()
    report = ActiveSpaceReport(
        electrons=size.electrons,
        orbitals=size.orbitals,
        inactive_orbitals=n_core,
        chosen_because=reason,
        natural_occupations=point.levels().occupations.sum(axis=0)[space.active].tolist(),
        configurations=_leading(state),
    )
    return replace(outcome, active=(state, report))


def _leading(state: ActiveState) -> list[Configuration]:
    """Each with the weight of all its determinants."""
    alpha, beta = np.meshgrid(
        *(cistring.make_strings(range(state.n_active), n) for n in state.electrons), indexing="ij"
    )
    keys, places = np.unique((alpha & beta).ravel() << 32 | (alpha ^ beta).ravel(), return_inverse=True)
    weights = np.bincount(places, state.determinants.ravel() ** 2)
    return [
        Configuration(
            occupations="".join(str(2 * (keys[n] >> 32 + u & 1) + (keys[n] >> u & 1)) for u in range(state.n_active)),
            weight=weights[n],
        )
        for rank, n in enumerate(np.argsort(-weights)[:_MOST_LEADING])
        if weights[n] >= _LEADING_WEIGHT or not rank
    ]
