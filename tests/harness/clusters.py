"""Clusters of hydrogen and lithium atoms, and PySCF's own energy of any pattern of their spins."""

from itertools import product

import numpy as np
from pyscf import gto, scf

from tests.harness.mechanisms import BOHR


def cluster(symbol, positions, multiplicity=1):
    geometry = (np.ravel(positions) / BOHR).tolist()
    return {"symbols": [symbol] * len(positions), "geometry": geometry, "molecular_multiplicity": multiplicity}


def ring(count, side):
    angles = 2 * np.pi * np.arange(count) / count
    return side / 2 / np.sin(np.pi / count) * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])


def shaken(positions, by, seed=0):
    return positions + np.random.default_rng(seed).uniform(-by, by, positions.shape)


OCTAHEDRON = np.vstack([np.eye(3), -np.eye(3)]) / np.sqrt(2)


def patterns(count, total=None):
    """The first spin is up where reversing all gives the same."""
    every = [p for p in product([1, -1], repeat=count) if sum(p) > 0 or (sum(p) == 0 and p[0] > 0)]
    return [p for p in every if total in (None, sum(p))]


def pyscf_pattern(of, signs, basis="6-31g"):
    """DIIS from free atoms, each with its spin up or down."""
    atoms = list(zip(of["symbols"], np.reshape(of["geometry"], (-1, 3)), strict=True))
    mol = gto.M(atom=atoms, unit="bohr", basis=basis, spin=sum(signs), verbose=0)
    atom = scf.UHF(gto.M(atom=atoms[:1], basis=basis, spin=1, verbose=0)).run().make_rdm1()
    up, down = (np.diag(np.equal(signs, sign)) for sign in (1, -1))
    mf = scf.UHF(mol).set(conv_tol=1e-10, max_cycle=200)
    mf.kernel(np.array([np.kron(up, atom[0]) + np.kron(down, atom[1]), np.kron(up, atom[1]) + np.kron(down, atom[0])]))
    spins = np.einsum("ij,ji->i", np.subtract(*mf.make_rdm1()), mf.get_ovlp()).reshape(len(signs), -1).sum(axis=1)
    assert mf.converged and np.array_equal(np.sign(spins), signs)
    return mf
