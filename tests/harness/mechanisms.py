"""Small jobs of many calculations, and PySCF's own energies to judge them by."""

import numpy as np
from pyscf import gto, scf

from tests.harness import jobs
from trah_qcengine.runner import run_job
from trah_schemas.job_kinds import as_optimization

BOHR = 0.52917721067


def molecule(atoms, **fields):
    """From XYZ lines in ångström, parted by semicolons."""
    rows = [line.split() for line in atoms.split(";")]
    return {
        "symbols": [row[0] for row in rows],
        "geometry": [float(x) / BOHR for row in rows for x in row[1:]],
        **fields,
    }


def single(of, basis="sto-3g", **keywords):
    return {"molecule": of, "driver": "energy", "model": {"method": "hf", "basis": basis}, "keywords": keywords}


def optimisation(of, basis="sto-3g", **steps):
    return as_optimization(single(of, basis), {}, steps)


def succeeded(job, **options):
    return jobs.succeeded(run_job(job, **options))


def pyscf_state(of, basis="sto-3g", multiplicity=None):
    atoms = list(zip(of["symbols"], np.reshape(of["geometry"], (-1, 3)), strict=True))
    spin = round(multiplicity or of.get("molecular_multiplicity", 1)) - 1
    return scf.HF(gto.M(atom=atoms, unit="bohr", basis=basis, spin=spin, verbose=0)).run(conv_tol=1e-11)


def pyscf_forces(of, basis="sto-3g", multiplicity=None):
    return pyscf_state(of, basis, multiplicity).nuc_grad_method().kernel().ravel()


WATER = molecule("O 0 0 0; H 0 0.76 0.59; H 0 -0.76 0.59")
PEROXIDE = molecule("H 0.95 0 -0.25; O 0 0 0; O 0 0 1.4; H 0 0.95 1.65")
METHYLENE = molecule("C 0 0 0; H 0 0.95 0.55; H 0 -0.95 0.55")
# On the way from HCN to HNC.
BRIDGED = molecule("C 0 0 0; N 0 0 1.19; H 1.1 0 0.3")
# Planar, which is the top of its inversion.
AMMONIA = molecule("N 0 0 0; H 1.0055 0 0; H -0.50275 0.87079 0; H -0.50275 -0.87079 0")

SADDLE = optimisation(BRIDGED, "3-21g", transition=True, frequencies=True)
RELAXED_SCAN = single(PEROXIDE) | {"scan": {"dihedral": [0, 1, 2, 3], "values": [60, 180], "relax": True}}
ADIABATIC = single(METHYLENE, stability="off", n_starts=1) | {
    "spins": {"multiplicities": [1, 3], "optimize": True, "frequencies": True}
}
CROSSING = single(METHYLENE, "6-31g*", n_starts=1) | {"crossing": {"multiplicities": [1, 3]}}
PATH = single(AMMONIA) | {"irc": {}}
SEQUENCE = single(WATER, "3-21g") | {"earlier_jobs": [optimisation(WATER)], "from_previous": ["geometry", "orbitals"]}
