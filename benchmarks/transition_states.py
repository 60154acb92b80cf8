"""python -m benchmarks.transition_states FOLDER: Baker's transition states, beside PySCF with geomeTRIC.

FOLDER holds the guesses as XYZ, and energies.json with each one's charge, multiplicity and published energy. Each run
has a fresh process and one thread, and its processor time counts. It is saved as it ends, and not repeated.
"""

from __future__ import annotations

import argparse
import json
import os
import re
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks.speed.__main__ import fast_blas_settings
from trah_service.reading import Choices, Task, read_job

RESULTS = Path(__file__).with_suffix(".jsonl")
SAME_ENERGY = 3e-5
MOST_STEPS = 100
N_LARGEST = 10


def job_of(path: Path, level: str) -> dict:
    """`hf` is the published level, with frequencies to judge the end by."""
    method, basis, keywords = ("hf", "3-21g", []) if level == "hf" else ("b3lyp", "def2-svp", ["scf_type=df"])
    task = Task("optimize", transition_state=True, frequencies=level == "hf", max_steps=MOST_STEPS)
    return read_job(path.read_bytes(), Choices(method, basis, keywords=keywords, task=task))


def ours(job: dict) -> dict:
    from trah_qcengine.runner import run_job

    began, result = time.process_time(), run_job(job, ncores=1)
    if not result["success"]:
        found = {"gradients": len(result["error"]["extras"]["energies"]), "verdict": "failed", "energy": None}
    else:
        verdict = result["extras"]["trah"]["verdict"]["headline"]
        found = {"gradients": len(result["energies"]), "verdict": verdict, "energy": result["energies"][-1]}
    return found | {"seconds": time.process_time() - began}


def pyscf(job: dict) -> dict:
    """With an analytic first Hessian too, and our trust radii: geomeTRIC's own take more steps."""
    from pyscf import dft, gto
    from pyscf.geomopt.geometric_solver import kernel

    molecule, energies, began = job["initial_molecule"], [], time.process_time()
    atoms = list(zip(molecule["symbols"], np.reshape(molecule["geometry"], (-1, 3)), strict=True))
    state = {"charge": molecule["molecular_charge"], "spin": molecule["molecular_multiplicity"] - 1}
    mol = gto.M(atom=atoms, unit="bohr", basis="def2-svp", max_memory=8000, verbose=0, **state)
    mf = dft.KS(mol, xc="b3lyp").density_fit("def2-universal-jkfit")
    steps = {"transition": True, "hessian": True, "trust": 0.05, "tmax": 0.1, "maxsteps": MOST_STEPS}
    converged, _ = kernel(mf, callback=lambda step: energies.append(step["energy"]), **steps)
    return {
        "gradients": len(energies),
        "energy": energies[-1] if converged else None,
        "seconds": time.process_time() - began,
    }


def run(folder: Path, name: str, level: str, program: str) -> None:
    command = [sys.executable, "-m", "benchmarks.transition_states", folder, "--one", name, level, program]
    settings = {"OMP_NUM_THREADS": "1"} | (fast_blas_settings() if program == "pyscf" else {})
    printed = subprocess.run(command, env=os.environ | settings, capture_output=True, text=True, check=True).stdout
    with RESULTS.open("a") as file:
        print(json.dumps({"key": f"{name} {level} {program}"} | json.loads(printed.splitlines()[-1])), file=file)


def saved() -> dict[str, dict]:
    return {row["key"]: row for row in map(json.loads, RESULTS.read_text().splitlines())} if RESULTS.exists() else {}


def report(published: dict[str, dict], largest: list[str]) -> None:
    rows = saved()
    ends = {name: rows[key] for name in published if (key := f"{name} hf ours") in rows}
    missed = {
        name: end
        for name, end in ends.items()
        if not (
            end["verdict"].startswith("Transition state")
            and abs(end["energy"] - published[name]["ts_energy"]) < SAME_ENERGY
        )
    }
    gradients = sum(end["gradients"] for end in ends.values())
    print(f"HF/3-21G: {len(ends) - len(missed)} of {len(ends)} as published, in {gradients} gradients")
    for name, end in missed.items():
        print(f"  {name}: {end['verdict']} at {end['energy']}, for {published[name]['ts_energy']}")
    print("\n| guess | gradients, PySCF / ours | PySCF, s | ours, s | ratio | our energy less PySCF's |")
    print("| --- | ---: | ---: | ---: | ---: | ---: |")
    pairs = {name: [rows.get(f"{name} b3lyp {program}") for program in ("pyscf", "ours")] for name in largest}
    pairs = {name: pair for name, pair in pairs.items() if all(pair)}
    pairs["all"] = [
        {key: sum(pair[n][key] for pair in pairs.values()) for key in ("gradients", "seconds")} for n in (0, 1)
    ]
    for name, (they, we) in pairs.items():
        apart = f"{we['energy'] - they['energy']:.0e}" if they.get("energy") and we.get("energy") else ""
        times = f"{they['seconds']:.0f} | {we['seconds']:.0f} | {they['seconds'] / (we['seconds'] or np.nan):.2f}"
        print(f"| {name.removesuffix('.xyz')} | {they['gradients']} / {we['gradients']} | {times} | {apart} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", default="", help="the runs that match this, such as 'hf ours'")
    parser.add_argument("--at-once", type=int, default=1, help="runs side by side, each on a core of its own")
    parser.add_argument("--one", nargs=3, metavar=("FILE", "LEVEL", "PROGRAM"), help="run it here, and print it")
    options = parser.parse_args()
    if options.one:
        name, level, program = options.one
        return print(json.dumps({"ours": ours, "pyscf": pyscf}[program](job_of(options.folder / name, level))))
    published = json.loads((options.folder / "energies.json").read_text())["reactions"]
    largest = sorted(published, key=lambda name: -int((options.folder / name).read_text().split()[0]))[:N_LARGEST]
    runs = [(name, "hf", "ours") for name in published]
    runs += [(name, "b3lyp", program) for name in largest for program in ("ours", "pyscf")]
    due = [each for each in runs if re.search(options.only, " ".join(each)) and " ".join(each) not in saved()]
    with ThreadPoolExecutor(options.at_once) as pool:
        list(pool.map(lambda each: run(options.folder, *each), due))
    return report(published, largest)


if __name__ == "__main__":
    main()
