"""Scans, ladders and geometries as text."""

from __future__ import annotations

from trah_service.cli.terminal import Json

_LEVELS_SHOWN = 12


def state_table(table: Json) -> list[str]:
    """Of a result's points or states."""
    from trah_schemas.summary import labelled
    from trah_schemas.verdicts import table_verdict

    rows, verdict = table.get("points") or table["states"], table_verdict(table)
    label = table.get("coordinate", "multiplicity").rjust(len(rows[0].get("label", "")))
    has_gibbs = any(row.get("gibbs_energy") is not None for row in rows)
    lines = [
        f"{label}  {'energy / Eh':>18}  {'kcal/mol':>9}  {'<S^2>':>7}"
        + f"  {'Gibbs / Eh':>14}  {'kcal/mol':>9}" * has_gibbs
    ]
    for row, own in zip(rows, verdict.rows, strict=True):
        value = row.get("label") or f"{row.get('value', row.get('multiplicity')):g}"
        if row["energy"] is None:
            lines.append(f"{value:>{len(label)}}  {own.headline:>18}")
            continue
        remarks = [own.headline] + ["lowest"] * (row["relative_kcal_mol"] == 0)
        remarks += ["crossing: another state than the line above"] * row.get("crossing", False)
        numbers = f"{row['energy']:18.10f}  {row['relative_kcal_mol']:9.2f}  {row['s_squared']:z7.3f}"
        if row.get("gibbs_energy") is not None:
            numbers += f"  {row['gibbs_energy']:14.6f}  {row['relative_gibbs_kcal_mol']:9.2f}"
        elif has_gibbs:
            numbers += " " * 27
        lines.append(f"{value:>{len(label)}}  {numbers}  {'; '.join(remarks)}")
    lines += _coupling_lines(table) if "couplings" in table else []
    return [*lines, labelled("Verdict", str(verdict)), *(f"Warning: {warning}" for warning in verdict.warnings)]


def _coupling_lines(table: Json) -> list[str]:
    from trah_schemas.summary import labelled

    symbols, fit = table["states"][0]["molecule"]["symbols"], table["fit"]
    names = {site["atoms"][0]: f"{symbols[site['atoms'][0]]}{site['atoms'][0]}" for site in table["sites"]}
    oxidation = {own["atom"]: own for own in table["states"][0]["oxidation_states"]}
    lines = []
    for number, site in enumerate(table["sites"]):
        text = f"{names[site['atoms'][0]]}: S = {site['unpaired'] / 2:g}"
        if own := oxidation.get(site["atoms"][0]):
            text += f", oxidation state {own['oxidation_state']:+z.3g}, clarity {own['clarity']:.2f}"
        lines.append(labelled("" if number else "Sites", text))
    lines.append(labelled("Couplings / cm^-1", f"for H = -2 sum J S.S, by {fit['formula'].capitalize()}'s formula"))
    for pair in table["couplings"]:
        lines.append(labelled(f"  {'-'.join(names[atom] for atom in pair['sites'])}", f"{pair['j_cm1']:z10.2f}"))
    spare = fit["spare_patterns"]
    residual = f"residual {fit['residual_cm1']:.2g} cm^-1, patterns to spare: {spare}" if spare else None
    lines.append(labelled("Fit", residual or "unchecked: these sites have no pattern to spare"))
    for number, level in enumerate(table["ladder"][:_LEVELS_SHOWN]):
        lines.append(
            labelled("" if number else "Ladder / cm^-1", f"{level['energy_cm1']:z10.2f}  S = {level['spin']:g}")
        )
    ground = "not known: the model is too large" if table["ground_spin"] is None else f"{table['ground_spin']:g}"
    return [*lines, labelled("Ground spin", ground)]


def xyz_text(molecule: Json, energy: float | None = None) -> str:
    from trah_schemas.milestones import coordinate_lines

    comment = f"charge={molecule['molecular_charge']:zg} multiplicity={molecule['molecular_multiplicity']:g}"
    comment += "" if energy is None else f" energy={energy:.10f}"
    return "\n".join([str(len(molecule["symbols"])), comment, *coordinate_lines(molecule), ""])
