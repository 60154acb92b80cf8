"""python -m benchmarks.completeness: how often the default search ends above one with ten times its starts.

The longer search is the default with ten other seeds; where the default does not search, it is `n_starts: 10`. Each
row is saved as it ends, so a run resumes. --again repeats the rows.
"""

from __future__ import annotations

import argparse
import json
import time
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from pyscf.data import elements

from benchmarks.stress.jobs import METALS_3D, Job, draw, draw_rough
from trah_qcengine.runner import run_job

RESULTS = Path(__file__).with_suffix(".jsonl")
LONGER = 10
SAME_ENERGY = 1e-5
# The stress set's kinds by their numbers there; the others are its rough ones.
KINDS = [1, 2, "torn molecule", 5, 3, 4, 2, "torn molecule", 5, "metal halide"]


def job_of(number: int, seed: int) -> Job:
    """Hartree-Fock, which has the most minima. Every third is a restricted open shell."""
    kind, random = KINDS[number % len(KINDS)], np.random.default_rng([seed, number, 2])
    job = draw_rough(number, seed, kind) if isinstance(kind, str) else draw(6 * number + kind, seed)
    if job.kind == "metal dimer":
        job = replace(
            job,
            symbols=random.choice(METALS_3D, 2).tolist(),
            basis="lanl2dz",
            geometry=[0] * 5 + [random.uniform(3.8, 5.4)],
        )
    is_restricted = number % 3 == 0
    parity = (sum(map(elements.charge, job.symbols)) - job.charge) % 2
    multiplicity = 1 + parity + 2 * int(random.integers(is_restricted and not parity, 3 - (job.kind == "radical")))
    reference = "rohf" if is_restricted else "uhf"
    return replace(job, number=number, multiplicity=multiplicity, reference=reference, method="hf")


def run(job: Job, **keywords: object) -> dict:
    state = {"molecular_charge": job.charge, "molecular_multiplicity": job.multiplicity}
    sent = {
        "molecule": {"symbols": job.symbols, "geometry": job.geometry, **state},
        "driver": "energy",
        "model": {"method": job.method, "basis": job.basis},
        "keywords": {"reference": job.reference, **keywords},
    }
    began, result = time.process_time(), run_job(sent, ncores=1)
    if not result["success"]:
        return {"energy": None, "starts": 1, "warned": False, "seconds": round(time.process_time() - began, 2)}
    search = result["extras"]["trah"]["search"] or {}
    return {
        "energy": round(result["return_result"], 8),
        "starts": search.get("starts", 1),
        "warned": search.get("cut_short", False),
        "seconds": round(time.process_time() - began, 2),
    }


def measure(job: Job) -> dict:
    default = run(job)
    longer = (
        [run(job, seed=seed) for seed in range(1, LONGER + 1)] if default["starts"] > 1 else [run(job, n_starts=LONGER)]
    )
    return {"name": job.name, "reference": job.reference, **default, "longer": [each["energy"] for each in longer]}


def is_right(row: dict) -> bool:
    return row["energy"] is not None and row["energy"] < min(filter(None, row["longer"]), default=0) + SAME_ENERGY


def table(rows: list[dict]) -> str:
    lines = ["| jobs | number | searched | starts in all | as low | of those, warned | higher | of those, warned |"]
    lines.append("| --- |" + " ---: |" * 7)
    for name in ("uhf", "rohf", "all"):
        own = [row for row in rows if name in (row["reference"], "all")]
        cells = [len(own), sum(row["starts"] > 1 for row in own), sum(row["starts"] for row in own)]
        for wanted in (True, False):
            those = [row for row in own if is_right(row) == wanted]
            cells += [len(those), sum(row["warned"] for row in those)]
        lines.append(f"| {name} | {' | '.join(map(str, cells))} |")
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=2026)
    parser.add_argument("--jobs", type=int, default=100)
    parser.add_argument("--at-once", type=int, default=1, help="processes")
    parser.add_argument("--results", type=Path, default=RESULTS)
    parser.add_argument("--again", action="store_true")
    arguments = parser.parse_args()
    lines = arguments.results.read_text().splitlines() if arguments.results.exists() and not arguments.again else []
    done = {row["name"]: row for row in map(json.loads, lines)}
    jobs = [job_of(number, arguments.seed) for number in range(arguments.jobs)]
    with get_context("spawn").Pool(arguments.at_once) as pool:
        for row in pool.imap_unordered(measure, [job for job in jobs if job.name not in done]):
            done[row["name"]] = row
            arguments.results.write_text("".join(json.dumps(each) + "\n" for each in done.values()))
    print(table([done[job.name] for job in jobs]))


if __name__ == "__main__":
    main()
