"""The sites that carry a high-spin state's unpaired electrons."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from pyscf.data import elements, radii
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from trah_core.energy.system import System

# Copper(II) with a GGA keeps about half of its electron's spin; a diamagnetic ion has a few hundredths.
_ON_A_METAL = 0.3
# A radical has one electron, of which its metal may take a little. A polarised terminal ligand has less.
_ON_A_RADICAL = 0.7
# An atom with less ends a delocalised radical.
_SHARES_SPIN = 0.05
# Of the sum of two covalent radii.
_BONDED = 1.25


def magnetic_centres(system: System, spins: Sequence[float]) -> list[int]:
    """One atom of each: the metals with spin, and where each radical has most.

    A radical is a bonded group of other atoms with spin. One that bridges such metals has its spin from them.
    """
    mol, sizes = system.mol, np.abs(spins)
    numbers = np.array([elements.charge(symbol) for symbol in mol.elements])
    radius = radii.COVALENT[np.minimum(numbers, len(radii.COVALENT) - 1)]
    bonded = cdist(mol.atom_coords(), mol.atom_coords()) < _BONDED * np.add.outer(radius, radius)
    metals = [atom for atom in system.metals if sizes[atom] > _ON_A_METAL]
    others = np.setdiff1d(np.flatnonzero((sizes > _SHARES_SPIN) & (numbers > 0)), system.metals)
    count, labels = connected_components(bonded[np.ix_(others, others)])
    radicals = [
        int(group[sizes[group].argmax()])
        for group in (others[labels == label] for label in range(count))
        if abs(np.take(spins, group).sum()) > _ON_A_RADICAL and bonded[group][:, metals].any(axis=0).sum() < 2
    ]
    return sorted(metals + radicals)
