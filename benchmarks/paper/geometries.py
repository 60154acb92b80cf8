"""The two geometries that the paper does not give.

python -m benchmarks.paper.geometries roussin     prints the dianion, optimised for the high-spin state in D2h
python -m benchmarks.paper.geometries nic 1.6 1.7    prints the triplet's <S^2> at these distances
"""

from __future__ import annotations

import sys

import numpy as np
from pyscf import dft, gto
from scipy.optimize import minimize

import trah_core
from benchmarks.paper.systems import BOHR, GEOMETRIES, METHODS, runs
from trah_qcengine.runner import run_job


def roussin() -> None:
    """In D2h each element's atoms have the same coordinates but for their signs."""
    mol = gto.M(atom=str(GEOMETRIES / "roussin-red.xyz"), basis="def2-svp", charge=-2, spin=10, verbose=0)
    start = mol.atom_coords().ravel()
    _, groups = np.unique(np.abs(start).round(5), return_inverse=True)
    modes = np.array([np.sign(start) * (groups == group) for group in range(1, groups.max() + 1)])
    modes /= np.linalg.norm(modes, axis=1, keepdims=True)
    mf = dft.UKS(mol, xc="b88,p86").density_fit("def2-universal-jfit")
    mf.grids.level = 2
    scanner = trah_core.wrap(mf, g_convergence=1e-4).nuc_grad_method().as_scanner()

    def energy_and_slopes(amounts: np.ndarray) -> tuple[float, np.ndarray]:
        energy, gradient = scanner(mol.set_geom_((start + amounts @ modes).reshape(-1, 3), "bohr", inplace=False))
        print(f"{energy:.6f} Eh, largest slope {np.abs(modes @ gradient.ravel()).max():.4f}", file=sys.stderr)
        return energy, modes @ gradient.ravel()

    found = minimize(energy_and_slopes, np.zeros(len(modes)), jac=True, method="BFGS", options={"gtol": 1e-3})
    for symbol, position in zip(mol.elements, (start + found.x @ modes).reshape(-1, 3) * BOHR, strict=True):
        print(f"{symbol:2}", *(f"{value:z14.8f}" for value in position))


def nic(distances: list[float]) -> None:
    jobs = {run.method: run.job for run in runs() if run.name.startswith("nic/triplet") and run.solver == "trah"}
    print("distance", *METHODS)
    for distance in distances:
        geometry = {"geometry": [0, 0, 0, 0, 0, distance / BOHR]}
        results = (run_job(job | {"molecule": job["molecule"] | geometry}, ncores=1) for job in jobs.values())
        print(distance, *(f"{result['extras']['trah']['s_squared']:.2f}" for result in results), flush=True)


if __name__ == "__main__":
    roussin() if sys.argv[1] == "roussin" else nic([float(word) for word in sys.argv[2:]])
