"""The electrons within the fuzzy cells of groups of atoms (Becke, J. Chem. Phys. 88, 2547 (1988)).

The cells are those of PySCF's default grid, with Treutler's sizes. They divide space and not the basis, so a population
settles as the basis grows. An atom's own grid points carry its cell in their weights.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from pyscf import gto
from pyscf.dft import gen_grid
from pyscf.grad.rks import grids_response_cc

_POINTS_AT_ONCE = 4096


def cell_operators(mol: gto.Mole, groups: Sequence[Sequence[int]]) -> np.ndarray:
    """For each group the W whose trace with a density matrix is its population."""
    grids = gen_grid.Grids(mol).build(sort_grids=False)
    operators = np.zeros((len(groups), mol.nao, mol.nao))
    for operator, atoms in zip(operators, groups, strict=True):
        for points in _parts(np.flatnonzero(np.isin(grids.atm_idx, atoms))):
            values = mol.eval_gto("GTOval", grids.coords[points])
            operator += (values.T * grids.weights[points]) @ values
    return operators


def atom_populations(mol: gto.Mole, density: np.ndarray) -> np.ndarray:
    grids, populations = gen_grid.Grids(mol).build(sort_grids=False), np.zeros(mol.natm)
    for points in _parts(np.flatnonzero(grids.atm_idx >= 0)):
        values = mol.eval_gto("GTOval", grids.coords[points])
        amounts = np.einsum("gm,gm->g", values @ density, values) * grids.weights[points]
        populations += np.bincount(grids.atm_idx[points], amounts, mol.natm)
    return populations


def population_gradient(mol: gto.Mole, factors: np.ndarray, density: np.ndarray) -> np.ndarray:
    """The nuclear gradient of Σ factor · population over the atoms, at a fixed density matrix."""
    gradient, starts = np.zeros((mol.natm, 3)), mol.aoslice_by_atom()[:, 2:]
    for atom, (coords, weights, weight_slopes) in enumerate(grids_response_cc(gen_grid.Grids(mol))):
        for points in _parts(np.arange(len(weights) * bool(factors[atom]))):
            values = mol.eval_gto(f"GTOval_{'cart' if mol.cart else 'sph'}_deriv1", coords[points])
            contracted = factors[atom] * values[0] @ density
            gradient += weight_slopes[..., points] @ np.einsum("gm,gm->g", contracted, values[0])
            # The functions move with their atoms, and the points with this one.
            slopes = 2 * np.einsum("xgm,gm->mx", values[1:], contracted * weights[points, None])
            gradient -= [slopes[start:stop].sum(axis=0) for start, stop in starts]
            gradient[atom] += slopes.sum(axis=0)
    return gradient


def _parts(points: np.ndarray) -> Iterator[np.ndarray]:
    return (points[start : start + _POINTS_AT_ONCE] for start in range(0, len(points), _POINTS_AT_ONCE))
