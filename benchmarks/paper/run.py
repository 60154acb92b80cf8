"""Run the paper's systems. Runs that have a result are skipped, so the command can be stopped and started again.

python -m benchmarks.paper.run [--only 'ru4co|cr2/triplet'] [--again] [--threads 1]
"""

from __future__ import annotations

import argparse
import json
import re
import resource
import sys
import time
from pathlib import Path

import qcengine

from benchmarks.paper import results
from benchmarks.paper.systems import Run, runs


def compute(run: Run, threads: int, memory_gib: float) -> results.Row:
    """Raises `RuntimeError` for any failure but that of not converging, which is a result."""
    started = time.process_time()
    answer = qcengine.compute(run.job, "trah", task_config={"ncores": threads, "memory": memory_gib})
    seconds = time.process_time() - started
    result = json.loads(answer.json() if hasattr(answer, "__config__") else answer.model_dump_json())
    if result["success"]:
        report, energy = result["extras"]["trah"], result["properties"]["return_energy"]
    elif result["error"]["error_type"] == "convergence_error":
        report, energy = result["error"]["extras"]["trah"], None
    else:
        raise RuntimeError(result["error"]["error_message"])
    with_trace = run.system == "ru4co" and run.state in ("3", "broken")
    # Of the process, so that it is a run's own only if no larger one came before.
    peak_gib = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    return results.summary(run.name, report, energy, seconds, with_trace) | {"peak_gib": round(peak_gib, 1)}


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", default="", help="a regular expression for names such as cr2/triplet/hf/diis")
    parser.add_argument("--again", action="store_true", help="repeat runs that have a result")
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--memory", type=float, default=6.0, help="GiB")
    parser.add_argument("--results", type=Path, default=results.FOLDER, help="the folder of the result files")
    options = parser.parse_args(arguments)

    failures = 0
    for run in runs():
        if not re.search(options.only, run.name) or (run.name in results.load(options.results) and not options.again):
            continue
        try:
            row = compute(run, options.threads, options.memory)
        except RuntimeError as error:
            failures += 1
            print(f"{run.name}: {error}", file=sys.stderr, flush=True)
            continue
        results.save(row, options.results)
        energy = "not converged" if row["energy"] is None else f"{row['energy']:.6f}"
        steps, seconds = row["counts"]["macro"], row["cpu_seconds"]
        print(f"{run.name:36} {energy:>15}  S² {row['s_squared']:6.2f} {steps:4} steps {seconds:6.0f} s", flush=True)
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
