"""The orbitals of any reference as an α and a β set."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np


class SpinOrbitals(NamedTuple):
    coefficients: np.ndarray
    energies: np.ndarray
    occupations: np.ndarray


def spin_orbitals(mf: Any) -> tuple[SpinOrbitals, SpinOrbitals]:
    """Occupied orbitals come first even without aufbau, since some protocols leave the occupations out."""
    coefficients, energies, occupations = map(np.asarray, (mf.mo_coeff, mf.mo_energy, mf.mo_occ))
    if occupations.ndim == 2:
        alpha, beta = (_ordered(*spin) for spin in zip(coefficients, energies, occupations, strict=True))
        return alpha, beta
    shared = _ordered(coefficients, energies, occupations)
    return (
        shared._replace(occupations=(shared.occupations > 0).astype(float)),
        shared._replace(occupations=(shared.occupations > 1).astype(float)),
    )


def _ordered(coefficients: np.ndarray, energies: np.ndarray, occupations: np.ndarray) -> SpinOrbitals:
    order = np.lexsort((energies, -occupations))
    return SpinOrbitals(coefficients[:, order], energies[order], occupations[order].astype(float))
