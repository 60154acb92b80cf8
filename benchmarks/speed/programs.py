"""One timed run, in a process of its own: python -m benchmarks.speed.programs PROGRAM < work.json

The time covers set-up, the SCF and, for ours, the stability analysis; not the imports.
"""

from __future__ import annotations

import json
import re
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import trah_core  # isort: skip  (before PySCF, as in a job)
from pyscf import dft, gto, lib, scf

from benchmarks.speed.work import Work

# Of dE/dκ. PySCF's own norm is half of it.
GRADIENT_NORM = 1e-6
FITTING_BASIS = "def2-universal-jkfit"


def mean_field(work: Work) -> scf.hf.SCF:
    spin = work.multiplicity - 1
    mol = gto.M(atom=work.atoms, basis=work.basis, charge=work.charge, spin=spin, max_memory=work.memory_mb, verbose=0)
    unrestricted = spin or "broken_symmetry" in work.keywords
    if work.method == "hf":
        mf = (scf.UHF if unrestricted else scf.RHF)(mol)
    else:
        mf = (dft.UKS if unrestricted else dft.RKS)(mol, xc=work.method)
    mf.set(chkfile=None, conv_tol_grad=GRADIENT_NORM / 2, conv_check=False, max_cycle=100)
    return mf.density_fit(auxbasis=FITTING_BASIS) if work.scf_type == "df" else mf


def ours(work: Work, **keywords: object) -> dict:
    mf = mean_field(work)
    solution = trah_core.solve(mf, guess="minao", **work.keywords, **keywords)
    counts = solution.report.counts
    builds = counts.exact_fock_builds + counts.exact_hessian_products
    return {"energy": solution.energy, "converged": solution.converged, "builds": builds, "functions": mf.mol.nao}


def ours_through_qcengine(work: Work) -> dict:
    import qcengine

    symbols, *axes = zip(*(atom.split() for atom in work.atoms.split(";")), strict=True)
    geometry = [float(x) / lib.param.BOHR for position in zip(*axes, strict=True) for x in position]
    model = {"method": work.method, "basis": work.basis}
    job = {"driver": "energy", "molecule": {"symbols": symbols, "geometry": geometry}, "model": model}
    result = qcengine.compute(job, "trah", raise_error=True, task_config={"ncores": lib.num_threads()})
    builds = sum(count for name, count in result.extras["trah"]["counts"].items() if name.startswith("exact"))
    functions = result.properties.calcinfo_nbasis
    return {"energy": result.return_result, "converged": True, "builds": builds, "functions": functions}


def diis(work: Work) -> dict:
    mf = mean_field(work)
    build, seconds = mf.get_veff, []

    def timed_build(*arguments: object, **options: object) -> object:
        started = time.perf_counter()
        # Without exact exchange PySCF would recompute the fitted integrals in every iteration, which is slower.
        if work.scf_type == "df" and not seconds:
            mf.with_df.build()
        potential = build(*arguments, **options)
        seconds.append(time.perf_counter() - started)
        return potential

    mf.get_veff = timed_build
    mf.kernel()
    return {"energy": mf.e_tot, "converged": bool(mf.converged), "builds": len(seconds), "first_build": seconds[0]}


def diis_newton_stability(work: Work) -> dict:
    """What a PySCF user has to do for a verified minimum."""
    mf = mean_field(work).run()
    second_order, stable = mf.newton(), False
    if not mf.converged:
        second_order.kernel(mf.mo_coeff, mf.mo_occ)
        mf = second_order
    for _ in range(10):
        downhill, _, stable, _ = mf.stability(return_status=True)
        if stable:
            break
        second_order.kernel(downhill, mf.mo_occ)
        mf = second_order
    return {"energy": mf.e_tot, "converged": bool(mf.converged and stable)}


def psi4(work: Work) -> dict:
    """With its own guess, the grid nearest to PySCF's level 3, and its default fitting basis, which is ours.

    Its time is the one that it measures inside.
    """
    geometry = work.atoms.replace(";", "\n")
    script = f"""
import time
memory {work.memory_mb} mb
molecule {{
{work.charge} {work.multiplicity}
{geometry}
symmetry c1
}}
set {{
  basis {work.basis}
  scf_type df
  reference {"uhf" if work.multiplicity > 1 else "rhf"}
  d_convergence 1e-8
  dft_radial_points 75
  dft_spherical_points 302
}}
started = time.perf_counter()
found = energy("{"scf" if work.method == "hf" else work.method}")
print("RESULT", found, time.perf_counter() - started)
"""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "input.dat").write_text(script)
        command = ["psi4", "-n", str(lib.num_threads()), "-s", folder]
        printed = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout
    energy, seconds = map(float, re.findall(r"RESULT (\S+) (\S+)", printed)[0])
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    return {"energy": energy, "converged": True, "seconds": seconds, "peak_mb": peak}


def timed(program: Callable[[Work], dict], work: Work) -> dict:
    started = time.perf_counter()
    with lib.with_omp_threads(work.threads):
        found = program(work)
    return {"seconds": time.perf_counter() - started} | found


def warm(program: Callable[[Work], dict], work: Work) -> dict:
    runs = [timed(program, work) for _ in range(31)][1:]
    return runs[-1] | {"seconds": statistics.median(run["seconds"] for run in runs)}


PROGRAMS: dict[str, Callable[[Work], dict]] = {
    "trah": ours,
    "trah, one thread": lambda work: timed(ours, replace(work, threads=1)),
    "kdiis": partial(ours, solver="kdiis", stability="off", maxiter=300),
    "qcengine, warm": partial(warm, ours_through_qcengine),
    "diis": diis,
    "diis, fast BLAS": diis,
    "diis, warm": partial(warm, diis),
    "diis, newton, stability": diis_newton_stability,
    "psi4": psi4,
}

if __name__ == "__main__":
    result = timed(PROGRAMS[sys.argv[1]], Work(**json.load(sys.stdin)))
    print(json.dumps({"peak_mb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024} | result))
