"""Results of any kind as the rows of one table."""

from __future__ import annotations

import csv
import io
import json
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from typing import Any

from trah_schemas.job_kinds import KCAL_PER_HARTREE, Json, earlier_results, final_energy, kind_of, single_job
from trah_schemas.procedures import FoundState
from trah_schemas.report import Milestone, Report, Verdict, Vibrations
from trah_schemas.solver_options import SolverOptions
from trah_schemas.verdicts import table_of, table_verdict, verdict_of
from trah_service.reading import ReadError

# What a spreadsheet would take for a formula, a number, a date or a truth value.
_NOT_TEXT = re.compile(r"[\t\r]|\s*([=+\-@＝＋－＠]|([\d.,:/%$\s-]+(e[-+]?\d+)?|true|false)\s*$)", re.IGNORECASE)
# These choose the state or what is told of it. Any other keyword may change the energy itself.
_SAME_LEVEL = {
    *SolverOptions.model_fields.keys() - {"smearing", "active_space"},
    "reference",
    "initial_wavefunction",
    "scf_properties",
    "thermochemistry",
}


@dataclass
class Row:
    file: str
    name: str | None = None
    part: str | None = None
    formula: str | None = None
    charge: float | None = None
    multiplicity: int | None = None
    method: str | None = None
    basis: str | None = None
    group: int | None = None
    energy: float | None = None
    relative_kcal_mol: float | None = None
    gibbs_energy: float | None = None
    relative_gibbs_kcal_mol: float | None = None
    temperature: float | None = None
    imaginary_frequencies: int | None = None
    s_squared: float | None = None
    verdict: str | None = None
    detail: str | None = None
    level: str = field(default="", repr=False)
    """With the formula and the charge, what two rows must share for their energies to compare."""
    conditions: str = field(default="", repr=False)
    """And for their free energies."""


def rows_of(file: str, result: Any) -> list[Row]:
    try:
        jobs = [*earlier_results(result), result]
        labels = [f"job {number}" * (len(jobs) > 1) for number in range(1, len(jobs) + 1)]
        return [row for each, label in zip(jobs, labels, strict=True) for row in _rows(file, each, label)]
    except (AttributeError, LookupError, TypeError, ValueError):
        raise ReadError("input", "it is not a result, as `trah run --output` or `trah submit` writes one") from None


def compared(rows: list[Row]) -> list[Row]:
    """With their groups and relative energies. Free energies compare only if all of a group's have one condition."""
    groups: dict[tuple, list[Row]] = {}
    for row in (row for row in rows if row.energy is not None):
        groups.setdefault((row.formula, row.charge, row.level), []).append(row)
    for number, group in enumerate(groups.values(), 1):
        free = [row for row in group if row.gibbs_energy is not None]
        for row, relative in zip(group, _above_lowest([row.energy for row in group]), strict=True):
            row.group, row.relative_kcal_mol = number, relative
        if len({row.conditions for row in free}) == 1:
            for row, relative in zip(free, _above_lowest([row.gibbs_energy for row in free]), strict=True):
                row.relative_gibbs_kcal_mol = relative
    return rows


def public_fields(row: Row) -> dict[str, Any]:
    return {each.name: getattr(row, each.name) for each in fields(row) if each.repr}


def csv_text(rows: list[Row]) -> str:
    text, cells = io.StringIO(), (map(_as_text, public_fields(row).values()) for row in rows)
    csv.writer(text).writerows([public_fields(rows[0]), *cells])
    return text.getvalue()


def _as_text(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and _NOT_TEXT.match(value) else value


def _above_lowest(energies: list[Any]) -> list[float]:
    return [(energy - min(energies)) * KCAL_PER_HARTREE for energy in energies]


def _rows(file: str, result: Json, label: str) -> Iterator[Row]:
    # A v1 result has its job's fields among its own.
    job = result.get("input_data") or (result if result["success"] else {})
    single = single_job(job) if isinstance(job, dict) else {}

    def row(part: str, molecule: Json | None, verdict: Verdict | None, **numbers: Any) -> Row:
        words: Json = {"verdict": verdict.headline, "detail": verdict.detail} if verdict else {}
        facts = _of_molecule(molecule or single["molecule"]) | _of_level(single.get("specification", single))
        return Row(file, part=", ".join(filter(None, [label, part])) or None, **facts | words | numbers)

    if table := table_of(result):
        parts = list(zip(table.get("points") or table["states"], table_verdict(table).rows, strict=True))
        # Of a path, only the minima and the transition state.
        parts = [
            each
            for n, each in enumerate(parts)
            if kind_of(job) != "irc" or n in (0, len(parts) - 1) or not each[0]["value"]
        ]
        for given, verdict in parts:
            state = FoundState.model_validate(given)
            numbers = {"energy": state.energy, "s_squared": state.s_squared} | _of_vibrations(state.vibrations)
            numbers |= {"multiplicity": round(float(given["multiplicity"]))} if "multiplicity" in given else {}
            part = (
                f"{table['coordinate']} = {given['value']:g}" if "value" in given else "crossing" * ("crossing" in job)
            )
            yield row(f"spins {given['label']}" if "label" in given else part, state.molecule, verdict, **numbers)
    elif result["success"]:
        report = Report.model_validate(result["extras"]["trah"])
        numbers = {"energy": float(final_energy(result)), "s_squared": report.s_squared} | _of_vibrations(
            report.vibrations
        )
        yield row("", result.get("final_molecule") or result["molecule"], verdict_of(result), **numbers)
    if not (result["success"] or table):
        error = result["error"]
        for each in map(Milestone.model_validate, (error.get("extras") or {}).get("finished", [])):
            if each.verdict and not label:
                yield row(each.name, each.molecule, each.verdict, energy=each.energy, s_squared=each.s_squared)
        cause = str(error["error_message"]).partition("\n")[0]
        yield Row(file, part=label or None, verdict=f"Failed: {error['error_type']}", detail=cause)


def _of_molecule(molecule: Json) -> Json:
    real = molecule.get("real") or [True] * len(molecule["symbols"])
    counts = Counter(str(symbol) for symbol, is_real in zip(molecule["symbols"], real, strict=True) if is_real)
    hill = sorted(counts, key=lambda symbol: (symbol not in ("C", "H") or "C" not in counts, symbol))
    numbers = {name: molecule.get(f"molecular_{name}") for name in ("charge", "multiplicity")}
    formula = "".join(symbol + str(counts[symbol]) * (counts[symbol] > 1) for symbol in hill)
    name = molecule.get("name")
    facts = {name: None if number is None else round(float(number)) for name, number in numbers.items()}
    return facts | {"formula": formula, "name": str(name) if name and name != formula else None}


def _of_level(specification: Json) -> Json:
    method, basis = specification["model"]["method"], specification["model"].get("basis")
    keywords = {name.lower(): value for name, value in (specification.get("keywords") or {}).items()}
    defining = {name: value for name, value in keywords.items() if name not in _SAME_LEVEL}
    level = json.dumps([method, basis, defining], sort_keys=True).lower()
    return {
        "method": str(method),
        "basis": str(basis.get("name")) if isinstance(basis, dict) else basis and str(basis),
        "level": level,
    }


def _of_vibrations(vibrations: Vibrations | None) -> Json:
    if vibrations is None:
        return {}
    conditions = vibrations.model_dump_json(include={"temperature", "pressure", "quasi_rrho"})
    facts = vibrations.model_dump(include={"gibbs_energy", "temperature"})
    return facts | {"imaginary_frequencies": len(vibrations.imaginary), "conditions": conditions}
