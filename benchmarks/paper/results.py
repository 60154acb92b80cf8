"""The result files: one a system, one JSON line a run."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

FOLDER = Path(__file__).parent / "results"

Row = dict[str, Any]


def load(folder: Path = FOLDER) -> dict[str, Row]:
    """By the run's name. A later line replaces an earlier one."""
    rows = [json.loads(line) for file in sorted(folder.glob("*.jsonl")) for line in file.read_text().splitlines()]
    return {row["name"]: row for row in rows}


def save(row: Row, folder: Path = FOLDER) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / f"{row['name'].partition('/')[0]}.jsonl").open("a") as file:
        file.write(json.dumps(row, separators=(",", ":")) + "\n")


def summary(name: str, report: dict[str, Any], energy: float | None, cpu_seconds: float, with_trace: bool) -> Row:
    """What the tables need of a report. `energy` is None for a run that did not converge."""
    stability = report["stability"]
    row = {
        "name": name,
        "energy": None if energy is None else round(energy, 8),
        "gradient_norm": _short(report["gradient_norm"]),
        "s_squared": round(report["s_squared"], 4),
        "aufbau": report["aufbau"],
        "stable": stability["internal"] and stability["internal"]["stable"],
        "followed": stability["followed"],
        "counts": report["counts"],
        "cpu_seconds": round(cpu_seconds, 1),
    }
    if stability["external"]:
        row["external_eigenvalue"] = _short(stability["external"]["eigenvalues"][0])
    if coupling := report.get("broken_symmetry"):
        row["high_spin_energy"] = round(coupling["high_spin_energy"], 8)
        row["high_spin_s_squared"] = round(coupling["high_spin_s_squared"], 4)
        row["high_spin_gaps"] = [gap and round(gap, 5) for gap in coupling["high_spin_gaps"]]
        row["coupling_j_cm1"] = round(coupling["coupling_j_cm1"], 1)
        row["first_spins"] = [round(spin, 2) for spin in report["mulliken_spins"][:2]]
    if with_trace:
        rows = report["iterations"]
        # Of a broken-symmetry job only the low-spin run, which never begins if the high-spin one fails.
        notes = [step["note"] or "" for step in rows]
        never = len(rows) if notes[0].startswith("high spin") else 0
        first = next((index for index, note in enumerate(notes) if note.startswith("low spin")), never)
        row["trace"] = [[len(step["micro_residuals"]), _short(step["gradient_norm"])] for step in rows[first:]]
    return row


def _short(value: float) -> float:
    return float(f"{value:.2e}")
