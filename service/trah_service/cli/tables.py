"""Scans, ladders and geometries as text."""

from __future__ import annotations

from trah_service.cli.terminal import Json


def state_table(table: Json) -> list[str]:
    """Of a result's points or states."""
    from trah_schemas.summary import labelled
    from trah_schemas.verdicts import table_verdict

    rows, verdict = table.get("points") or table["states"], table_verdict(table)
    label = table.get("coordinate", "multiplicity")
    has_gibbs = any(row.get("gibbs_energy") is not None for row in rows)
    lines = [
        f"{label}  {'energy / Eh':>18}  {'kcal/mol':>9}  {'<S^2>':>7}"
        + f"  {'Gibbs / Eh':>14}  {'kcal/mol':>9}" * has_gibbs
    ]
    for row, own in zip(rows, verdict.rows, strict=True):
        value = f"{row.get('value', row.get('multiplicity')):g}"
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
    return [*lines, labelled("Verdict", str(verdict)), *(f"Warning: {warning}" for warning in verdict.warnings)]


def xyz_text(molecule: Json, energy: float | None = None) -> str:
    from trah_schemas.milestones import coordinate_lines

    comment = f"charge={molecule['molecular_charge']:zg} multiplicity={molecule['molecular_multiplicity']:g}"
    comment += "" if energy is None else f" energy={energy:.10f}"
    return "\n".join([str(len(molecule["symbols"])), comment, *coordinate_lines(molecule), ""])
