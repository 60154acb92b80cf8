"""The density of a neutral atom from non-relativistic Hartree-Fock, each open shell spread evenly over m and spin.

The radial equations are solved in even-tempered Gaussians. With shell i holding nᵢ electrons, the Fock operator of
angular momentum l is

    T − Z/r + Σᵢ nᵢ [ Y⁰(Rᵢ²) − ½ Σₖ (l k lᵢ; 0 0 0)² Rᵢ Yᵏ(Rᵢ ·) ],    Yᵏ(f)(r) = ∫ f(s) r₍ᵏ / r₎ᵏ⁺¹ s² ds.

That lets the q electrons of an open shell with room for g repel themselves, and the density's tail is then too long.
As in the average of the configuration, the shell feels only g(q − 1)/q(g − 1) of its own field.
"""

from __future__ import annotations

from math import factorial

import numpy as np
import scipy.linalg
from pyscf import gto, lib
from pyscf.data.elements import CONFIGURATION

RADII = np.geomspace(1e-8, 40.0, 1500)
_VOLUMES = RADII**3 * np.log(RADII[1] / RADII[0])
_EXPONENT_RATIO = 2.2
_MAX_CYCLES = 200


class _Channel:
    """The occupied shells of one angular momentum."""

    def __init__(self, number: int, momentum: int, electrons: int) -> None:
        tightest = 2000.0 * number**2 / 40**momentum
        exponents = np.exp(np.arange(np.log(0.01), np.log(tightest), np.log(_EXPONENT_RATIO)))
        self.momentum = momentum
        self.functions = (
            gto.gto_norm(momentum, exponents)[:, None] * RADII**momentum * np.exp(-np.outer(exponents, RADII**2))
        )
        self.overlap = self.matrix(1.0)
        reduced_exponents = np.outer(exponents, exponents) / np.add.outer(exponents, exponents)
        self.core = (2 * momentum + 3) * reduced_exponents * self.overlap - self.matrix(number / RADII)
        self.capacity = 4 * momentum + 2
        self.occupations = np.minimum(np.arange(electrons, 0, -self.capacity), self.capacity)
        # The first orbitals see a Thomas-Fermi-like screened nucleus.
        self.fill(self.core + self.matrix((number - 1) * (1 - (1 + 0.6 * number ** (1 / 3) * RADII) ** -2) / RADII))

    def matrix(self, potential: np.ndarray | float) -> np.ndarray:
        return (self.functions * potential * _VOLUMES) @ self.functions.T

    def fill(self, fock: np.ndarray) -> None:
        coefficients = scipy.linalg.eigh(fock, self.overlap)[1][:, : self.occupations.size]
        self.density_matrix = (coefficients * self.occupations) @ coefficients.T
        self.orbitals = coefficients.T @ self.functions
        self.beyond_core = np.eye(len(fock)) - coefficients[:, :-1] @ coefficients[:, :-1].T @ self.overlap

    def fock(self, hartree: np.ndarray, channels: list[_Channel]) -> np.ndarray:
        fock = self.core + self.matrix(hartree)
        for other in channels:
            for orbital, electrons in zip(other.orbitals, other.occupations, strict=True):
                fock -= electrons * self._exchange(orbital, other.momentum)
        outermost, q, g = self.orbitals[-1], self.occupations[-1], self.capacity
        own_field = self.matrix(_multipole_potential(outermost**2, 0)) - self._exchange(outermost, self.momentum)
        return fock - (g - q) / (g - 1) * self.beyond_core.T @ own_field @ self.beyond_core

    def _exchange(self, orbital: np.ndarray, momentum: int) -> np.ndarray:
        pairs = self.functions * orbital
        potentials = sum(
            _three_j_squared(self.momentum, k, momentum) / 2 * _multipole_potential(pairs, k)
            for k in range(abs(self.momentum - momentum), self.momentum + momentum + 1, 2)
        )
        return (pairs * _VOLUMES) @ np.transpose(potentials)


def atomic_density(number: int) -> np.ndarray:
    """The density on `RADII` of the ground configuration of the element with this atomic number."""
    channels = [_Channel(number, momentum, n) for momentum, n in enumerate(CONFIGURATION[number]) if n]
    extrapolation = lib.diis.DIIS(incore=True)
    extrapolation.space, extrapolation.verbose = 8, 0
    for _ in range(_MAX_CYCLES):
        radial_density = np.sum([channel.occupations @ channel.orbitals**2 for channel in channels], axis=0)
        hartree = _multipole_potential(radial_density, 0)
        focks = [channel.fock(hartree, channels) for channel in channels]
        products = [fock @ c.density_matrix @ c.overlap for fock, c in zip(focks, channels, strict=True)]
        error = np.concatenate([(product - product.T).ravel() for product in products])
        if np.abs(error).max() < 1e-8 * number**2:
            return radial_density / (4 * np.pi)
        mixed = extrapolation.update(np.concatenate([fock.ravel() for fock in focks]), xerr=error)
        for channel, fock in zip(channels, np.split(mixed, np.cumsum([f.size for f in focks])[:-1]), strict=True):
            channel.fill(fock.reshape(channel.core.shape))
    raise ArithmeticError(f"the spherical atom with Z = {number} did not converge")


def _multipole_potential(densities: np.ndarray, k: int) -> np.ndarray:
    inner, outer = densities * _VOLUMES * RADII**k, densities * _VOLUMES / RADII ** (k + 1)
    inside = np.cumsum(inner, axis=-1) - inner
    outside = np.cumsum(outer[..., ::-1], axis=-1)[..., ::-1]
    return inside / RADII ** (k + 1) + outside * RADII**k


def _three_j_squared(a: int, b: int, c: int) -> float:
    """(a b c; 0 0 0)² for an even sum."""
    half = (a + b + c) // 2
    value = factorial(half) ** 2 / factorial(2 * half + 1)
    for momentum in (a, b, c):
        value *= factorial(2 * (half - momentum)) / factorial(half - momentum) ** 2
    return value
