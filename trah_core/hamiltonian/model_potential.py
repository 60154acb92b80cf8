"""The electrostatic potential of a spherical neutral atom, from which ZORA's model potential is added up."""

from __future__ import annotations

from functools import cache

import numpy as np
from pyscf import gto
from pyscf.data import elements
from scipy.interpolate import CubicSpline

LAST_ELEMENT = 96
RADII = np.geomspace(1e-8, 40.0, 3000)


class AtomicPotential:
    """V(r) = −Z/r + V_Hartree(r), kept as the screened charge −rV: smooth in ln r, and zero far away."""

    def __init__(self, density: np.ndarray) -> None:
        """`density` is that of the neutral atom on `RADII`."""
        log_radii = np.log(RADII)

        def integral_beyond(power: int) -> np.ndarray:
            inside = CubicSpline(log_radii, 4 * np.pi * density * RADII ** (power + 1)).antiderivative()(log_radii)
            return inside[-1] - inside

        self._screened_charge = CubicSpline(log_radii, integral_beyond(2) - RADII * integral_beyond(1))

    def value(self, r: np.ndarray) -> np.ndarray:
        r = r.clip(RADII[0], RADII[-1])
        return -self._screened_charge(np.log(r)) / r

    def slope(self, r: np.ndarray) -> np.ndarray:
        r = r.clip(RADII[0], RADII[-1])
        return (self._screened_charge(np.log(r)) - self._screened_charge(np.log(r), 1)) / r**2


@cache
def atomic_potential(element: str) -> AtomicPotential:
    """From the ground configuration in the leading ANO-RCC orbitals, which are scalar-relativistic (Roos et al.)."""
    electrons = elements.CONFIGURATION[elements.charge(element)]
    density = np.zeros_like(RADII)
    for momentum, *rows in gto.basis.load("ano", element):
        if momentum >= len(electrons):
            continue
        exponents, coefficients = np.array(rows)[:, 0], np.array(rows)[:, 1:]
        primitives = RADII[:, None] ** momentum * np.exp(-np.outer(RADII**2, exponents))
        orbitals = (primitives * gto.gto_norm(momentum, exponents)) @ coefficients
        orbitals /= np.sqrt(np.trapezoid(orbitals**2 * RADII[:, None] ** 3, np.log(RADII), axis=0))
        capacity = 2 * (2 * momentum + 1)
        occupations = (electrons[momentum] - capacity * np.arange(orbitals.shape[1])).clip(0, capacity)
        density += orbitals**2 @ occupations / (4 * np.pi)
    return AtomicPotential(density)
