"""Measures a bond, an angle or a dihedral, and sets it by moving the part of the molecule that hangs on it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from qcelemental.models.v2 import Molecule
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation

from trah_qcengine.input.molecule import bond_lengths

# Times the sum of two covalent radii.
_BONDED = 1.25
_IN_LINE = 1e-8


def measured(geometry: np.ndarray, atoms: Sequence[int]) -> float:
    """In bohr or degrees."""
    bonds = np.diff(geometry[list(atoms)], axis=0)
    if len(bonds) == 1:
        return float(np.linalg.norm(bonds))
    normals = np.cross(bonds[:-1], bonds[1:])
    if len(bonds) == 2:
        return float(np.degrees(np.arctan2(np.linalg.norm(normals), -bonds[0] @ bonds[1])))
    return float(np.degrees(np.arctan2(np.linalg.norm(bonds[1]) * bonds[0] @ normals[1], normals[0] @ normals[1])))


def with_value(molecule: Molecule, geometry: np.ndarray, atoms: Sequence[int], value: float) -> np.ndarray:
    """`value` is in bohr or degrees."""
    geometry, present = np.array(geometry), measured(geometry, atoms)
    moving, pivot = _moving(molecule, geometry, atoms), geometry[atoms[-2]].copy()
    first, last = geometry[atoms[-3]] - pivot if len(atoms) > 2 else None, geometry[atoms[-1]] - pivot
    if first is None:
        geometry[moving] += last * (value / present - 1)
        return geometry
    axis = -first if len(atoms) == 4 else np.cross(first, last)
    if np.linalg.norm(axis) < _IN_LINE:
        axis = np.cross(first, np.eye(3)[np.abs(first).argmin()])
    rotation = Rotation.from_rotvec(axis / np.linalg.norm(axis) * np.radians(value - present))
    geometry[moving] = pivot + rotation.apply(geometry[moving] - pivot)
    return geometry


def _moving(molecule: Molecule, geometry: np.ndarray, atoms: Sequence[int]) -> np.ndarray:
    """What lies beyond a dihedral's middle bond, or else beyond the last bond. In a ring, the last atom alone."""
    for cut in (2, 3) if len(atoms) == 4 else (len(atoms) - 1,):
        bonds = cdist(geometry, geometry) < _BONDED * bond_lengths(molecule)
        bonds[atoms[cut], atoms[cut - 1]] = bonds[atoms[cut - 1], atoms[cut]] = False
        part = connected_components(bonds, directed=False)[1]
        if part[atoms[-1]] == part[atoms[cut]] and part[atoms[-1]] not in part[list(atoms[:cut])]:
            return np.flatnonzero(part == part[atoms[-1]])
    return np.array([atoms[-1]])
