"""Moments, charges and bond orders of the converged density, defined as in Psi4's `scf_properties`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from pyscf import gto

from trah_core.errors import InputError
from trah_core.solution import Solution
from trah_qcengine.mbis import mbis_charges


def check_analyses(mol: gto.Mole, wanted: Sequence[str]) -> None:
    if "mbis_charges" in wanted and mol.ecp:
        raise InputError("keywords.scf_properties", "mbis_charges needs all electrons, and this basis set has an ECP")


def analyse(mol: gto.Mole, solution: Solution, wanted: Sequence[str]) -> dict[str, Any]:
    """Flat lists in atomic units: those that cost nothing, and those in `wanted`."""
    densities = [orbitals @ orbitals.T for orbitals in (solution.occupied.alpha, solution.occupied.beta)]
    found: dict[str, Any] = {
        "dipole": solution.dipole,
        "quadrupole": _second_moment(mol, densities[0] + densities[1]),
        "mulliken_charges": solution.report.mulliken_charges,
        "mulliken_spins": solution.report.mulliken_spins,
    }
    if "mayer_indices" in wanted:
        overlap = mol.intor_symmetric("int1e_ovlp")
        found["mayer_indices"] = _bond_orders(mol, [density @ overlap for density in densities])
    if {"lowdin_charges", "wiberg_lowdin_indices"} & set(wanted):
        orthogonal = _in_lowdin_basis(mol, densities)
        found["lowdin_charges"] = mol.atom_charges() - _atoms(mol) @ (orthogonal[0] + orthogonal[1]).diagonal()
        found["wiberg_lowdin_indices"] = _bond_orders(mol, orthogonal)
    if "mbis_charges" in wanted:
        found["mbis_charges"] = mbis_charges(mol, densities[0] + densities[1])
    return {name: np.ravel(values).astype(float).tolist() for name, values in found.items()}


def _second_moment(mol: gto.Mole, density: np.ndarray) -> np.ndarray:
    """Σ q r rᵀ over nuclei and electrons, about the origin and with its trace."""
    electrons = mol.intor_symmetric("int1e_rr").reshape(9, -1, order="C") @ density.ravel()
    positions = mol.atom_coords()
    return (positions.T * mol.atom_charges()) @ positions - electrons.reshape(3, 3)


def _atoms(mol: gto.Mole) -> np.ndarray:
    """Atoms × functions: 1 where the function sits on the atom."""
    first, last = mol.aoslice_by_atom()[:, 2:].T
    functions = np.arange(mol.nao)
    return ((first[:, None] <= functions) & (functions < last[:, None])).astype(float)


def _in_lowdin_basis(mol: gto.Mole, densities: list[np.ndarray]) -> list[np.ndarray]:
    """S^½ D S^½. That depends on the functions' norms, so each Cartesian shell gets the norm of its x^l."""
    overlap = mol.intor_symmetric("int1e_ovlp")
    shell_starts = mol.ao_loc_nr()
    norms = np.repeat(np.sqrt(overlap.diagonal()[shell_starts[:-1]]), np.diff(shell_starts))
    scale = np.outer(norms, norms)
    values, vectors = np.linalg.eigh(overlap / scale)
    root = (vectors * np.sqrt(values.clip(0))) @ vectors.T
    return [root @ (density * scale) @ root for density in densities]


def _bond_orders(mol: gto.Mole, spins: list[np.ndarray]) -> np.ndarray:
    """2 Σ_σ Σ_{μ on A, ν on B} P^σ_μν P^σ_νμ (Mayer, Chem. Phys. Lett. 97, 270 (1983))."""
    atoms = _atoms(mol)
    orders = 2 * atoms @ sum(matrix * matrix.T for matrix in spins) @ atoms.T
    np.fill_diagonal(orders, 0)
    return orders
