"""The report of a finished run."""

from __future__ import annotations

from trah_core.converge.converger import Converger
from trah_core.energy import properties
from trah_core.energy.constraints.local_spins import LocalSpins
from trah_core.energy.surface import Point
from trah_core.results import populations
from trah_core.results.advice import warnings_for
from trah_core.strategies.search import Outcome
from trah_core.strategies.spin_pattern import pattern_report
from trah_schemas.report import Report, Stability

_REFERENCE_PREFIX = {"restricted": "r", "unrestricted": "u", "restricted_open": "ro"}
# Degenerate levels differ by this much after convergence.
_AUFBAU_NOISE = 1e-6


def build_report(converger: Converger, outcome: Outcome, point: Point) -> Report:
    """`point` is the outcome's, in canonical orbitals."""
    system, state = point.surface.system, outcome.state
    stability = Stability(followed=state.followed)
    if state.spectrum is not None:
        stability.internal = state.spectrum.summary()
        if point.orbitals.layout.reference == "restricted" and not outcome.target:
            stability.external = converger.external_stability(state).summary()
    gap = properties.homo_lumo_gap(point)
    report = Report(
        converged=state.converged,
        reference=_REFERENCE_PREFIX[system.reference] + ("ks" if system.is_kohn_sham else "hf"),
        gradient_norm=point.gradient_norm,
        s_squared=properties.s_squared(point),
        s_squared_ideal=properties.ideal_s_squared(point),
        homo_lumo_gap=gap,
        aufbau=gap is None or gap > -_AUFBAU_NOISE,
        frontier_orbitals=properties.frontier_orbitals(point),
        spin_orbitals=properties.spin_orbitals(point),
        stability=stability,
        iterations=converger.trace.rows,
        counts=converger.trace.counts,
        mulliken_charges=properties.mulliken_charges(point),
        mulliken_spins=properties.mulliken_spins(point),
        lowdin_spins=populations.lowdin_spins(point),
        metal_populations=populations.metal_populations(point),
        oxidation_states=populations.oxidation_states(point),
        natural_occupations=populations.natural_occupations(point),
        corresponding_overlaps=populations.corresponding_overlaps(point),
        solutions=outcome.solutions,
        search=outcome.search,
        broken_symmetry=outcome.coupling,
        target_state=outcome.target,
    )
    if isinstance(restraint := point.surface.constraint, LocalSpins):
        report.local_spins = restraint.held(point.orbitals, point.force)
    if sites := converger.options.spin_pattern:
        report.spin_pattern = pattern_report(point, sites)
    advice = warnings_for(report, converger.options, system)
    report.warnings = outcome.warnings + advice
    return report
