"""python -m benchmarks.speed: our solver and a peer in turn, in fresh processes, with the same threads and memory.

Without options: caffeine and water, about 15 minutes on two cores. --full takes hours. Run it on an idle machine.
"""

from __future__ import annotations

import argparse
import json
import os
import re
import subprocess
import sys
from dataclasses import asdict
from functools import cache
from pathlib import Path

from threadpoolctl import threadpool_info

from benchmarks.speed.work import DIATOMICS_TARGET, Row, rows

# PySCF's OpenMP threads and NumPy's spin against each other unless told not to. We get no such help.
PYSCF_THREAD_SETTINGS = {"OMP_WAIT_POLICY": "passive", "OPENBLAS_THREAD_TIMEOUT": "4"}
# Psi4 has grids of its own.
SAME_ENERGY = {"psi4": 5e-4}
HEADER = """\
| work | functions | peer | peer, s | ours, s | ratio | target | exact builds, ours / peer | ours in builds | peak MiB, ours / peer | our energy |
| --- | ---: | --- | ---: | ---: | ---: | ---: | ---: | ---: | ---: | --- |"""  # noqa: E501


def fast_blas_settings() -> dict[str, str]:
    """The OpenBLAS in PySCF's wheel takes a newer processor for a very old one. NumPy's knows which kernels suit it."""
    kernels = [pool["architecture"] for pool in threadpool_info() if pool.get("architecture")]
    return {"OPENBLAS_CORETYPE": kernels[0]} if kernels else {}


@cache
def run(program: str, work: str) -> dict:
    """Once for each `work`, which is JSON: a row with a second peer shares our run."""
    environment = os.environ | (PYSCF_THREAD_SETTINGS if program.startswith("diis") else {})
    environment |= fast_blas_settings() if program == "diis, fast BLAS" else {}
    command = [sys.executable, "-m", "benchmarks.speed.programs", program]
    return json.loads(subprocess.check_output(command, input=work, text=True, env=environment).splitlines()[-1])


def verdict(row: Row, ours: dict, peer: dict) -> str:
    difference = ours["energy"] - peer["energy"]
    if not ours["converged"]:
        return "NOT CONVERGED"
    if not peer["converged"]:
        return "the peer did not converge"
    if abs(difference) < SAME_ENERGY.get(row.peer, 1e-7):
        return f"same to {abs(difference):.0e}"
    return f"{-difference:.1e} lower" if difference < 0 else f"{difference:.1e} HIGHER"


def line(row: Row, ours: dict, peer: dict) -> str:
    ratio = peer["seconds"] / ours["seconds"]
    cells = [
        f"{row.group}: {row.name}",
        ours["functions"],
        row.peer,
        *(f"{seconds:.3g}" if seconds < 999 else f"{seconds:,.0f}" for seconds in (peer["seconds"], ours["seconds"])),
        f"{ratio:.2f}",
        "" if row.target is None else f"{row.target:g}" + ("" if ratio >= row.target else ", **missed**"),
        f"{ours['builds']} / {peer.get('builds', '–')}",
        f"{ours['seconds'] / peer['first_build']:.1f}" if "first_build" in peer else "",
        f"{ours['peak_mb']:.0f} / {peer['peak_mb']:.0f}",
        verdict(row, ours, peer),
    ]
    return "| " + " | ".join(map(str, cells)) + " |"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--full", action="store_true", help="every row")
    parser.add_argument("--only", help="the rows that match this regular expression, such as 'direct/caffeine hf'")
    parser.add_argument("--results", type=Path, help="a JSON file to save rows in, and to resume from")
    options = parser.parse_args()
    saved = json.loads(options.results.read_text()) if options.results and options.results.exists() else {}
    chosen = [
        row for row in rows() if (re.search(options.only, row.key) if options.only else options.full or row.quick)
    ]

    print(HEADER, flush=True)
    for row in chosen:
        if row.key not in saved:
            saved[row.key] = [run(program, json.dumps(asdict(row.work))) for program in (row.ours, row.peer)]
        if options.results:
            options.results.write_text(json.dumps(saved, indent=1) + "\n")
        print(line(row, *saved[row.key]), flush=True)
    if diatomics := [saved[row.key] for row in chosen if row.group == "diatomics"]:
        ours, peer = (sum(run["seconds"] for run in runs) for runs in zip(*diatomics, strict=True))
        print(f"\n{len(diatomics)} diatomics in total: the peer {peer:.0f} s, ours {ours:.0f} s, ", end="")
        print(f"ratio {peer / ours:.1f}, target {DIATOMICS_TARGET}")
    return int(any(re.search("HIGHER|NOT CONVERGED", verdict(row, *saved[row.key])) for row in chosen))


if __name__ == "__main__":
    sys.exit(main())
