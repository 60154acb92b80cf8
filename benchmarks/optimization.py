"""python -m benchmarks.optimization: `trah optimize` against PySCF with geomeTRIC, each in a fresh process.

The figures are saved in optimization.json as they come. --again repeats the runs.
"""

from __future__ import annotations

import argparse
import json
import os
import re
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from scipy.spatial.distance import pdist

from benchmarks.speed.__main__ import PYSCF_THREAD_SETTINGS, fast_blas_settings
from trah_service.reading import Choices, Task, read_job

RESULTS = Path(__file__).with_suffix(".json")
GEOMETRY = Path(__file__).parent / "geometries" / "copper-aqua.xyz"
BOHR = 0.52917721


def job(**choices: object) -> dict:
    return read_job(GEOMETRY.read_bytes(), Choices("pbe0", "def2-svp", keywords=["scf_type=df"], **choices))


def ours() -> dict:
    from trah_qcengine.runner import run_job

    began, first_heard = time.perf_counter(), {}
    assert run_job(job(driver="gradient"))["success"]
    fresh, began = time.perf_counter() - began, time.perf_counter()

    def note(text: str) -> None:
        if part := re.match(r"step \d+|a search|the last", text):
            first_heard.setdefault(part[0], time.perf_counter())

    result = run_job(job(task=Task("optimize")), on_progress=note)
    seconds, steps = time.perf_counter() - began, len(result["energies"])
    later_step = (first_heard["a search"] - first_heard["step 2"]) / (steps - 1)
    found = {"energy": result["energies"][-1], "geometry": result["final_molecule"]["geometry"]}
    return {"seconds": seconds, "steps": steps, "fresh_gradient": fresh, "later_step": later_step, **found}


def pyscf() -> dict:
    from pyscf import dft, gto
    from pyscf.geomopt.geometric_solver import optimize

    molecule, energies, began = job()["molecule"], [], time.perf_counter()
    atoms = list(zip(molecule["symbols"], np.reshape(molecule["geometry"], (-1, 3)), strict=True))
    state = {"charge": molecule["molecular_charge"], "spin": molecule["molecular_multiplicity"] - 1}
    mol = gto.M(atom=atoms, unit="bohr", basis="def2-svp", max_memory=16000, verbose=0, **state)
    mf = dft.UKS(mol, xc="pbe0").density_fit("def2-universal-jkfit")
    geometry = optimize(mf, callback=lambda step: energies.append(step["energy"])).atom_coords().ravel().tolist()
    return {
        "seconds": time.perf_counter() - began,
        "steps": len(energies),
        "energy": energies[-1],
        "geometry": geometry,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--again", action="store_true")
    parser.add_argument("--program", choices=["ours", "pyscf"], help="run only this one, here, and print its figures")
    arguments = parser.parse_args()
    if arguments.program:
        return print(json.dumps({"ours": ours, "pyscf": pyscf}[arguments.program]()))
    saved = json.loads(RESULTS.read_text()) if RESULTS.exists() and not arguments.again else {}
    for program, settings in (("ours", {}), ("pyscf", PYSCF_THREAD_SETTINGS | fast_blas_settings())):
        if program not in saved:
            command = [sys.executable, "-m", "benchmarks.optimization", "--program", program]
            saved[program] = json.loads(subprocess.check_output(command, env=os.environ | settings).splitlines()[-1])
            RESULTS.write_text(json.dumps(saved) + "\n")
    we, they = saved["ours"], saved["pyscf"]
    distances = [pdist(np.reshape(each["geometry"], (-1, 3))) * BOHR for each in (we, they)]
    print(f"ours {we['seconds']:.0f} s in {we['steps']} steps, PySCF {they['seconds']:.0f} s in {they['steps']}")
    print(f"ratio {they['seconds'] / we['seconds']:.2f}")
    print(f"a later step is {we['later_step'] / we['fresh_gradient']:.2f} of a fresh gradient job")
    print(f"energies differ by {we['energy'] - they['energy']:.1e} Eh")
    print(f"distances differ by at most {np.abs(np.subtract(*distances)).max():.4f} Å")
    return None


if __name__ == "__main__":
    main()
