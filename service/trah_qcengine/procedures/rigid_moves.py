"""Sets a bond or an angle, by moving the part of the molecule that hangs on its last atom."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from pyscf.data import elements, radii
from qcelemental.models.v2 import Molecule
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation

# Times the sum of two covalent radii.
_BONDED = 1.25
_IN_LINE = 1e-8


def with_distance(molecule: Molecule, atoms: Sequence[int], distance: float) -> np.ndarray:
    geometry = np.array(molecule.geometry)
    bond = geometry[atoms[1]] - geometry[atoms[0]]
    geometry[_moving(molecule, atoms)] += bond * (distance / np.linalg.norm(bond) - 1)
    return geometry


def with_angle(molecule: Molecule, atoms: Sequence[int], degrees: float) -> np.ndarray:
    geometry, moving = np.array(molecule.geometry), _moving(molecule, atoms)
    fixed, apex, turning = geometry[list(atoms)]
    normal = np.cross(fixed - apex, turning - apex)
    present = np.arctan2(np.linalg.norm(normal), (fixed - apex) @ (turning - apex))
    if np.linalg.norm(normal) < _IN_LINE:
        normal = np.cross(fixed - apex, np.eye(3)[np.abs(fixed - apex).argmin()])
    rotation = Rotation.from_rotvec(normal / np.linalg.norm(normal) * (np.radians(degrees) - present))
    geometry[moving] = apex + rotation.apply(geometry[moving] - apex)
    return geometry


def _moving(molecule: Molecule, atoms: Sequence[int]) -> np.ndarray:
    """In a ring, the last atom alone."""
    numbers = np.array([elements.charge(symbol) for symbol in molecule.symbols])
    radius = radii.COVALENT[np.minimum(numbers, len(radii.COVALENT) - 1)]
    bonds = cdist(molecule.geometry, molecule.geometry) < _BONDED * np.add.outer(radius, radius)
    bonds[atoms[-1], atoms[-2]] = bonds[atoms[-2], atoms[-1]] = False
    part = connected_components(bonds, directed=False)[1]
    return (
        np.array([atoms[-1]]) if part[atoms[-1]] in part[list(atoms[:-1])] else np.flatnonzero(part == part[atoms[-1]])
    )
