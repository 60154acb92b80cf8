"""Minimal basis iterative stockholder charges (Verstraelen et al., J. Chem. Theory Comput. 12, 3894 (2016)).

Each atom is a sum of Slater shells N exp(−r/σ) / 8πσ³, one for each row of the periodic table up to its own. A shell
takes its share of the molecule's density; N becomes the electrons in that share, and σ a third of their mean radius.
"""

from __future__ import annotations

import numpy as np
from pyscf import dft, gto

GRID_LEVEL = 4
TOLERANCE = 1e-8
MOST_SWEEPS = 5000
ROW_LENGTHS = np.array([2, 8, 8, 18, 18, 32, 32])


class PartitionError(RuntimeError):
    """The shells did not settle."""


def mbis_charges(mol: gto.Mole, density: np.ndarray) -> np.ndarray:
    charges = mol.atom_charges().astype(float)
    if not mol.nelectron or not charges.any():
        return charges
    grids = dft.Grids(mol).set(level=GRID_LEVEL).build(with_non0tab=True)
    electrons = grids.weights * dft.numint.NumInt().get_rho(mol, density, grids, mol.max_memory)
    present = abs(electrons) > 1e-14
    electrons = electrons[present]
    distances = np.array([np.linalg.norm(grids.coords[present] - centre, axis=1) for centre in mol.atom_coords()])
    owners, populations, widths = _neutral_atoms(mol.atom_charges())
    radii = distances[owners]
    for _ in range(MOST_SWEEPS):
        shells = np.exp(radii * (-1 / widths)[:, None])
        shells *= (populations / widths**3)[:, None]
        per_share = electrons / (shells.sum(axis=0) + 1e-300)
        previous, populations = populations, shells @ per_share + 1e-100
        widths = np.maximum((shells * radii) @ per_share / (3 * populations), 1e-4)
        if abs(populations - previous).max() < TOLERANCE:
            return charges - np.bincount(owners, populations, mol.natm)
    raise PartitionError(f"the MBIS charges did not converge in {MOST_SWEEPS} sweeps; remove them from scf_properties")


def _neutral_atoms(numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each shell's atom, population and width: from 1/2Z for the innermost to 1/2 for the outermost."""
    shells = []
    for atom, number in enumerate(numbers):
        filled = np.clip(number - (ROW_LENGTHS.cumsum() - ROW_LENGTHS), 0, ROW_LENGTHS)
        filled = filled[filled > 0]
        for row, population in enumerate(filled):
            shells.append((atom, float(population), 0.5 / number ** (1 - row / max(len(filled) - 1, 1))))
    owners, populations, widths = zip(*shells, strict=True)
    return np.array(owners), np.array(populations), np.array(widths)
