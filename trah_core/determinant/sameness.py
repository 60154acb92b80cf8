"""When two determinants are one state: if they overlap, or if a symmetry of the molecule turns one into the other."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from pyscf import gto

_SAME_ENERGY = 5e-6
_SAME_ON_GRID = 1e-4
# Two descents into one valley end closer than this, in radians. Moving one electron elsewhere is 1.
_SAME_PLACE = 0.15
# The same for an occupation or a local spin, in electrons.
_SAME_POPULATION = 0.03
_SAME_DISTANCE_BOHR = 0.01
# With a smaller principal overlap an electron has gone elsewhere. A Hartree-Fock virtual orbital that is filled and
# relaxes keeps 0.6 or more.
LOST = 0.5


class Determinant(Protocol):
    @property
    def occupied(self) -> list[np.ndarray]:
        """The occupied coefficients of each spin, or one set for a closed shell."""


def same_energy(has_grid: bool) -> float:
    """Two ends of one state differ by less. A grid makes the energy depend a little on how a state is oriented."""
    return _SAME_ON_GRID if has_grid else _SAME_ENERGY


def distance(first: Determinant, second: Determinant, overlap: np.ndarray) -> float:
    """About the length of the rotation between two determinants, from the overlap of their occupied orbitals."""
    pairs = zip(first.occupied, second.occupied, strict=True)
    return float(np.sqrt(max(0, sum(a.shape[1] - np.sum((a.T @ overlap @ b) ** 2) for a, b in pairs))))


def principal_overlaps(first: Sequence[np.ndarray], second: Sequence[np.ndarray], overlap: np.ndarray) -> np.ndarray:
    """The cosines of the angles between the occupied spaces of each spin, for all spins together."""
    pairs = zip(first, second, strict=True)
    return np.concatenate([np.linalg.svd(one.T @ overlap @ other, compute_uv=False) for one, other in pairs])


def is_same_state(first: Determinant, second: Determinant, mol: gto.Mole | None, overlap_root: np.ndarray) -> bool:
    """Without `mol` there are no atoms, and so no symmetry."""
    if distance(first, second, overlap_root @ overlap_root) < _SAME_PLACE:
        return True
    if mol is None:
        return False
    one, other = (_local_occupations(orbitals, mol, overlap_root) for orbitals in (first, second))
    mirrored = [atom[::-1] for atom in other] if first.occupied[0].shape == first.occupied[-1].shape else other
    return _match(one, other, mol) or _match(one, mirrored, mol)


def _local_occupations(orbitals: Determinant, mol: gto.Mole, overlap_root: np.ndarray) -> list[np.ndarray]:
    """For each atom and spin: its population, and the overlaps of its own natural orbitals with the occupied ones.

    Turning or mirroring the molecule changes neither.
    """
    orthonormal = [overlap_root @ occupied for occupied in orbitals.occupied]
    found = []
    for start, stop in mol.aoslice_by_atom()[:, 2:]:
        occupations = np.array([np.linalg.eigvalsh(spin[start:stop] @ spin[start:stop].T) for spin in orthonormal])
        found.append(np.column_stack([occupations.sum(axis=1), occupations]))
    return found


def _match(one: list[np.ndarray], other: list[np.ndarray], mol: gto.Mole) -> bool:
    """Whether one symmetry operation takes every atom to one with the same occupations."""
    distances = gto.inter_distance(mol)
    surroundings = np.sort(distances, axis=1)
    may_go = np.zeros((mol.natm, mol.natm), bool)
    for a, b in np.ndindex(may_go.shape):
        is_twin = mol.atom_symbol(a) == mol.atom_symbol(b) and one[a].shape == other[b].shape
        if is_twin and np.abs(surroundings[a] - surroundings[b]).max() < _SAME_DISTANCE_BOHR:
            may_go[a, b] = np.abs(one[a] - other[b]).max() <= _SAME_POPULATION
    return _has_operation(may_go, distances)


def _has_operation(may_go: np.ndarray, distances: np.ndarray) -> bool:
    """Whether atom a can go to an atom b with `may_go[a, b]`, for all a at once, so that every distance is kept.

    Such a permutation is a rotation or a reflection. Four atoms fix it, so few choices are ever tried.
    """
    choices = may_go.sum(axis=1)
    if not choices.all():
        return False
    if choices.max() == 1:
        images = may_go.argmax(axis=1)
        return bool(np.abs(distances[np.ix_(images, images)] - distances).max() < _SAME_DISTANCE_BOHR)
    atom = choices.argmax()
    for image in np.flatnonzero(may_go[atom]):
        left = may_go & (np.abs(distances[atom][:, None] - distances[image]) < _SAME_DISTANCE_BOHR)
        left[atom] = np.arange(len(left)) == image
        if _has_operation(left, distances):
            return True
    return False
