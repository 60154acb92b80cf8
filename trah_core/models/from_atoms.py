"""A rough J whose error counts only times the density's change from the free atoms, whose own J is known better."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from trah_core.energy.terms.term import Contribution, Occupied, quadratic_energy, total_density


@dataclass(frozen=True)
class FromAtoms:
    density: np.ndarray
    coulomb: np.ndarray

    def change(self, density: np.ndarray, previous: Contribution | None) -> np.ndarray:
        """Of both spins together. In single precision only a change is accurate enough to compare energies."""
        return total_density(density - previous.density) if previous else total_density(density) - self.density

    def contribution(
        self,
        occupied: Occupied,
        density: np.ndarray,
        previous: Contribution | None,
        coulomb: np.ndarray,
        exchange: np.ndarray | float = 0.0,
    ) -> Contribution:
        """`coulomb` is that of the `change`, and `exchange` that of each channel's since `previous`."""
        potential = np.array([coulomb] * len(density)) - exchange
        if previous:
            coulomb, potential = previous.coulomb + coulomb, previous.potential + potential
            return Contribution(quadratic_energy(density, potential, previous), potential, density, coulomb, occupied)
        coulomb, potential = self.coulomb + coulomb, self.coulomb + potential
        # J is not linear in D here, but in its change from the atoms.
        offset = float(np.vdot(total_density(density), self.coulomb) - np.vdot(self.density, coulomb)) / 2
        return Contribution(quadratic_energy(density, potential) + offset, potential, density, coulomb, occupied)
