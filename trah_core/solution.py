"""What goes into the solver beside the PySCF object, and what comes out."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from pyscf import gto

from trah_schemas.report import Iteration, Report


@dataclass(frozen=True)
class OccupiedOrbitals:
    """A determinant: α and β coefficients (functions × electrons) in the basis and at the geometry of `mol`."""

    mol: gto.Mole
    alpha: np.ndarray
    beta: np.ndarray
    unfinished: bool = False
    """From the middle of a run, which a start from here completes as it would have been."""


IterationCallback = Callable[[Iteration, OccupiedOrbitals], None]
"""Called after each macro iteration with its row and the orbitals from which a restart would go on."""


@dataclass(frozen=True)
class EnergyComponents:
    """The parts of the total energy, in hartree. They add up to it."""

    nuclear_repulsion: float
    one_electron: float
    two_electron: float
    """Coulomb and exact exchange."""
    xc: float
    vv10: float
    dispersion: float
    solvation: float


@dataclass(frozen=True)
class Solution:
    """The end of a run. The orbitals themselves are on the PySCF object."""

    energy: float
    components: EnergyComponents
    dipole: np.ndarray
    """In atomic units, about the origin of the coordinates."""
    fock: tuple[np.ndarray, np.ndarray]
    """The α and β Fock matrices in the atomic-orbital basis."""
    occupied: OccupiedOrbitals
    report: Report

    @property
    def converged(self) -> bool:
        return self.report.converged
