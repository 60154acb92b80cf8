"""python -m benchmarks.stress: our solver beside PySCF's DIIS and newton() on small, hard systems.

Each row is saved in results.jsonl as it ends, so a run resumes. --again repeats our part and keeps the peers'.
"""

from __future__ import annotations

import argparse
import json
from pathlib import Path

import trah_core
from benchmarks.stress.jobs import KINDS, Job, draw
from benchmarks.stress.peer import judge, mean_field, peer_energy

RESULTS = Path(__file__).with_name("results.jsonl")
# Energies closer than this are one state; on a grid, its orientation still counts a little.
SAME_ENERGY = {"hf": 2e-6, "ks": 2e-4}
# A lower eigenvalue is a saddle point. A grid makes a zero mode uneven.
SADDLE = {"hf": -5e-5, "ks": -1e-3}


def ours(job: Job) -> dict:
    mf = mean_field(job)
    report = trah_core.solve(mf).report
    gradient, eigenvalue = judge(mf)
    return {
        "energy": round(mf.e_tot, 8),
        "converged": report.converged and gradient <= 1.01e-6,
        "eigenvalue": round(eigenvalue, 6),
        "steps": report.counts.macro,
        "warned": any("n_starts" in warning for warning in report.warnings),
    }


def table(rows: list[dict]) -> str:
    def line(name: str, group: list[dict]) -> str:
        cells = [len(group), sum(not row["converged"] for row in group)]
        cells.append(sum(row["eigenvalue"] < SADDLE[row["theory"]] for row in group))
        for peer in ("diis", "newton"):
            excess = [(row[peer] - row["energy"]) / SAME_ENERGY[row["theory"]] for row in group if row[peer]]
            cells += [len(group) - len(excess), sum(e > 1 for e in excess), sum(e < -1 for e in excess)]
        return f"| {name} | " + " | ".join(map(str, cells)) + " |"

    head = "| systems | jobs | we fail | we end on a saddle | DIIS fails | DIIS ends higher | DIIS ends lower "
    head += "| `newton()` fails | `newton()` ends higher | `newton()` ends lower |"
    groups = [line(kind, [row for row in rows if row["kind"] == kind]) for kind in KINDS]
    return "\n".join([head, "| --- |" + " ---: |" * 9, *groups, line("**all**", rows)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=204)
    parser.add_argument("--seed", type=int, default=2026)
    parser.add_argument("--results", type=Path, default=RESULTS)
    parser.add_argument("--again", action="store_true")
    arguments = parser.parse_args()
    lines = arguments.results.read_text().splitlines() if arguments.results.exists() else []
    done = {row["name"]: row for row in map(json.loads, lines)}
    jobs = [draw(number, arguments.seed) for number in range(arguments.jobs)]
    for job in jobs:
        if job.name in done and not arguments.again:
            continue
        row = done.get(job.name) or {
            "name": job.name,
            "kind": job.kind,
            "theory": "hf" if job.method == "hf" else "ks",
            "diis": peer_energy(job, second_order=False),
            "newton": peer_energy(job, second_order=True),
        }
        done[job.name] = row | ours(job)
        print(json.dumps(done[job.name]), flush=True)
        arguments.results.write_text("".join(json.dumps(row) + "\n" for row in done.values()))
    print(table([done[job.name] for job in jobs]))


if __name__ == "__main__":
    main()
