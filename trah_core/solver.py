"""The door to the solver: read a PySCF object, run a strategy, hand back."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from pyscf import lib, scf

from trah_core.converge.converger import Converger
from trah_core.converge.trace import Trace, occupied_orbitals
from trah_core.energy import properties
from trah_core.energy.surface import Point
from trah_core.energy.system import System
from trah_core.interop.hand_back import hand_back
from trah_core.interop.recognition import energy_object, hold_against_own, is_understood
from trah_core.models.ladder import Ladder, build_ladder
from trah_core.progress import reporting_to
from trah_core.resources import MemoryBudget, job_resources
from trah_core.results.report import build_report
from trah_core.solution import IterationCallback, OccupiedOrbitals, Solution
from trah_core.strategies.broken_symmetry import run_broken_symmetry
from trah_core.strategies.guesses import first_orbitals
from trah_core.strategies.guesses.projection import check_start
from trah_core.strategies.search import Outcome, find_lowest, usual_task
from trah_schemas.solver_options import SolverOptions


def solve(
    mf: scf.hf.SCF,
    *,
    start: OccupiedOrbitals | None = None,
    on_iteration: IterationCallback | None = None,
    on_progress: Callable[[str], None] | None = None,
    **keywords: Any,
) -> Solution:
    """Find the lowest minimum of a PySCF RHF, UHF, ROHF, RKS, UKS or ROKS object.

    `keywords` are the solver's, such as `guess`, `stability`, `n_starts` and `g_convergence`. `start` replaces the
    guess, and may be in another basis or at another geometry. Afterwards `mf` holds the orbitals, as after
    `mf.kernel()`. A run that does not converge returns too: check `solution.converged`.
    """
    options = SolverOptions.model_validate(keywords)
    inner = energy_object(mf)
    with job_resources(lib.num_threads()), reporting_to(on_progress):
        budget = MemoryBudget(inner)
        system = System(inner, options.seed)
        if start is not None:
            check_start(system, start)
        trace = Trace(system, on_iteration, start and (start.given if start.unfinished else start))
        ladder = build_ladder(system, options.hessian, budget, trace.counts, options.g_convergence)
        converger = Converger(ladder, options, trace)
        is_trusted = inner is mf and is_understood(mf)
        if not is_trusted:
            hold_against_own(mf, _any_point(ladder))
        outcome = _run_strategy(converger, trace.given, start if start and start.unfinished else None)
        trace.end_at(outcome.state.point)
        point = _canonical(outcome.state.point)
        if not is_trusted:
            hold_against_own(mf, point)
        report = build_report(converger, outcome, point)
        hand_back(mf, point, report)
        components, dipole = properties.energy_components(point), properties.dipole(point)
        occupied = occupied_orbitals(system, point.orbitals)
        return Solution(point.value, components, dipole, properties.spin_focks(point), occupied, report)


def _run_strategy(converger: Converger, given: OccupiedOrbitals | None, resumed: OccupiedOrbitals | None) -> Outcome:
    n_starts = converger.options.starts(has_start=given is not None)
    if converger.options.broken_symmetry is not None:
        return run_broken_symmetry(converger, given, resumed, n_starts)
    return find_lowest(converger, usual_task(converger, converger.ladder.exact.system.layout, given), n_starts, resumed)


def _any_point(ladder: Ladder) -> Point:
    """A point without symmetry, at which no term vanishes by chance."""
    orbitals = first_orbitals(ladder.cheapest, "auto")
    step = np.random.default_rng(0).standard_normal(orbitals.layout.size)
    return ladder.exact.at(orbitals.rotated(0.1 * step / np.sqrt(max(1, step.size))))


def _canonical(point: Point) -> Point:
    """Without the tie-breaker, for the methods that take the Fock matrix as diagonal."""
    return replace(point, orbitals=point.orbitals.pseudo_canonical(point.fock))
