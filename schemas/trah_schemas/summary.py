"""The end of a report as text for a chemist."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from trah_schemas.report import Report, StabilityAnalysis, TargetReport, Vibrations
from trah_schemas.verdicts import report_verdict

HARTREE_IN_EV = 27.211386245988
_ATMOSPHERE = 101325
_VISIBLE_SPIN = 0.01
_IN_A_ROW = 8
_CLEAR = 0.6


def summary_lines(report: Report, energy: float) -> list[str]:
    """What kind of state was found, the verdict and the warnings."""
    counts, stability = report.counts, report.stability
    rows = [
        ("Energy", f"{energy:.10f} Eh ({report.reference.upper()}){'' if report.converged else ', NOT CONVERGED'}"),
        ("Gradient norm", f"{report.gradient_norm:.1e}"),
        ("<S^2>", f"{abs(report.s_squared):.4f} (ideal {report.s_squared_ideal:.4f})"),
    ]
    if smearing := report.smearing:
        parts = f"E {smearing.energy_without_entropy:.10f}, -TS {smearing.entropy_term:.10f} Eh"
        rows.append(("Free energy's parts", f"{parts}, for a width of {smearing.width:g}"))
    if active := report.active_space:
        rows.append(
            (
                "Active space",
                f"{active.electrons} electrons in {active.orbitals} orbitals. {active.chosen_because or ''}".strip(),
            )
        )
        rows += _in_rows("Active occupations", active.natural_occupations, "7.3f")
        rows += [
            ("" if n else "Configurations", f"{c.weight:7.3f}  {c.occupations}")
            for n, c in enumerate(active.configurations[:_IN_A_ROW])
        ]
    if report.target_state:
        rows += _target_rows(report.target_state, energy)
    elif stability.internal:
        rows.append(("Orbital Hessian", _spectrum(stability.internal)))
    for held in report.local_spins or []:
        rows.append(("Spin held", f"{held.spin:+.4f} on atoms {held.atoms}, dE/dspin {held.multiplier:+.6f} Eh"))
    if stability.external:
        rows.append(("Towards unrestricted", _spectrum(stability.external)))
    if stability.followed:
        rows.append(("Saddle points escaped", str(stability.followed)))
    if report.homo_lumo_gap is not None:
        gap = f"{report.homo_lumo_gap:.5f} Eh ({report.homo_lumo_gap * HARTREE_IN_EV:.2f} eV)"
        rows.append(("HOMO-LUMO gap", gap if report.aufbau else f"{gap}, not aufbau"))
    if coupling := report.broken_symmetry:
        rows.append(
            ("High-spin state", f"{coupling.high_spin_energy:.10f} Eh, <S^2> {coupling.high_spin_s_squared:.4f}")
        )
        rows.append(("Coupling J", f"{coupling.coupling_j_cm1:.2f} cm^-1 (Yamaguchi, H = -2J S1.S2)"))
    if projected := report.spin_projection:
        high = f"{projected.high_spin_energy:.10f} Eh, multiplicity {projected.high_spin_multiplicity}"
        rows += [("High-spin state", high)] * (not coupling) + [("Projected energy", f"{projected.energy:.10f} Eh")]
    if report.restricted_energy is not None and report.reference.startswith("u"):
        rows.append(("Restricted state", f"{report.restricted_energy:.10f} Eh"))
    if report.search:
        rows.append(("Search", f"{report.search.starts} starts: {report.search.stopped_because}"))
    if report.search and (covered := report.search.coverage):
        counts_by_fate = covered.model_dump(include={"met", "tried_in_vain", "ruled_out", "left"}).items()
        fates = ", ".join(f"{count} {name.replace('_', ' ')}" for name, count in counts_by_fate if count)
        rows.append(("Spin patterns", f"{covered.patterns} of {len(covered.sites)} sites: {fates}"))
    if pattern := report.spin_pattern:
        found_spins = " ".join(f"{site.unpaired:+.3g}" for site in pattern.sites)
        rows.append(("Pattern asked for", f"{'held' if pattern.held else 'NOT HELD'}: {found_spins}"))
    for number, found in enumerate(report.solutions or [], start=1):
        kind = {True: "Minimum", False: "Saddle point", None: "State"}[found.stable]
        level = f"{found.energy:.10f} Eh" if found.energy_is_exact else f"{found.energy:.4f} Eh (model)"
        rows.append((f"{kind} {number}", f"{level}, <S^2> {found.s_squared:.4f}, starts: {found.times_found}"))
    if report.vibrations:
        rows += _vibration_rows(report.vibrations)
    rows += [
        ("Iterations", f"{counts.macro} macro, {counts.micro} micro"),
        ("Fock builds", f"{counts.exact_fock_builds} exact, {counts.model_fock_builds} model"),
        ("Hessian products", f"{counts.exact_hessian_products} exact, {counts.model_hessian_products} model"),
        ("Verdict", str(report_verdict(report))),
    ]
    return [*(labelled(*row) for row in rows), *(f"Warning: {warning}" for warning in report.warnings)]


def open_shell_lines(report: Report, symbols: Sequence[str]) -> list[str]:
    """The metals' oxidation states, and where the unpaired electrons are."""
    lines = [
        labelled(
            "" if number else "Oxidation states",
            f"{symbols[own.atom]}{own.atom} {own.oxidation_state:+z.3g}, unpaired {own.unpaired:+z.3g}, "
            f"clarity {own.clarity:.2f}" + " (doubtful)" * (own.clarity < _CLEAR),
        )
        for number, own in enumerate(report.oxidation_states)
    ]
    if not report.natural_occupations:
        return lines
    lines.append(labelled("Spin populations", f"{'Mulliken':>9}{'Lowdin':>9}"))
    for atom, spins in enumerate(zip(report.mulliken_spins, report.lowdin_spins, strict=True)):
        shells = [
            f"  {p.shell} {p.electrons:.2f} (spin {p.spin:z.2f})" for p in report.metal_populations if p.atom == atom
        ]
        if shells or max(map(abs, spins)) >= _VISIBLE_SPIN:
            lines.append(labelled(f"{atom:>4} {symbols[atom]}", f"{spins[0]:z9.3f}{spins[1]:z9.3f}{''.join(shells)}"))
    for atom, vector in enumerate(report.spin_vectors or []):
        if max(map(abs, vector)) >= _VISIBLE_SPIN:
            lines.append(
                labelled(f"{atom:>4} {symbols[atom]} spin x, y, z", "".join(f"{each:z9.3f}" for each in vector))
            )
    rows = _in_rows("Natural occupations", report.natural_occupations, "7.3f")
    rows += _in_rows("Magnetic overlaps", report.corresponding_overlaps, "7.3f")
    return lines + [labelled(*row) for row in rows]


def property_lines(analyses: Mapping[str, Sequence[float]]) -> list[str]:
    """Flat lists by their names, in atomic units."""
    rows = (_in_rows(name.replace("_", " ").capitalize(), values, "z11.5f") for name, values in analyses.items())
    return [labelled(*row) for each in rows for row in each]


def _in_rows(label: str, values: Sequence[float], style: str) -> list[tuple[str, str]]:
    def cells(part: Iterable[float]) -> str:
        return "".join(format(value, style) for value in part)

    return [("" if n else label, cells(values[n : n + _IN_A_ROW])) for n in range(0, len(values), _IN_A_ROW)]


def _target_rows(target: TargetReport, energy: float) -> list[tuple[str, str]]:
    order = "not known" if target.saddle_order is None else target.saddle_order
    rows = [("Target state", f"overlap {target.overlap:.3f} with the one named, saddle order {order}")]
    if (parent := target.parent_energy) is not None:
        rows.append(("Above ground state", f"{(energy - parent) * HARTREE_IN_EV:.3f} eV ({parent:.10f} Eh)"))
        if (purified := target.purified_energy) is not None:
            rows.append(("Purified singlet", f"{purified:.10f} Eh, {(purified - parent) * HARTREE_IN_EV:.3f} eV up"))
    return rows


def _vibration_rows(vibrations: Vibrations) -> list[tuple[str, str]]:
    state = "1 M" if vibrations.standard_state == "1M" else f"{vibrations.pressure / _ATMOSPHERE:g} atm"
    conditions = [state, f"symmetry number {vibrations.symmetry_number}", *["quasi-RRHO"] * vibrations.quasi_rrho]
    return [
        *_in_rows("Frequencies / cm^-1", vibrations.frequencies_cm1, "9.1f"),
        *_in_rows("Infrared / km/mol", vibrations.infrared_intensities, "9.1f"),
        *[("Imaginary mode", vibrations.motion)] * bool(vibrations.imaginary and vibrations.normal_modes),
        ("Zero-point energy", f"{vibrations.zero_point_energy:.6f} Eh"),
        ("Enthalpy", f"{vibrations.enthalpy:.6f} Eh ({vibrations.temperature:g} K)"),
        ("Gibbs energy", f"{vibrations.gibbs_energy:.6f} Eh ({', '.join(conditions)})"),
    ]


def labelled(label: str, text: str) -> str:
    return f"{label:<22}{text}"


def _spectrum(analysis: StabilityAnalysis) -> str:
    if not analysis.decided:
        return "UNDECIDED: the eigenvalues did not converge"
    facts = f"lowest eigenvalue {analysis.eigenvalues[0]:.2e}" if analysis.eigenvalues else "nothing to rotate"
    return facts + (f", zero modes: {analysis.zero_modes}" if analysis.zero_modes else "")
