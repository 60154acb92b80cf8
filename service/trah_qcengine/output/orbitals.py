"""The orbitals of any reference as an α and a β set."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from trah_schemas.report import Report


class SpinOrbitals(NamedTuple):
    coefficients: np.ndarray
    energies: np.ndarray
    occupations: np.ndarray


def has_one_set(reference: str) -> bool:
    """Of a report's `reference`: whether both spins have the same orbitals."""
    return not reference.startswith("u")


def padded(occupations: Sequence[float], count: int) -> np.ndarray:
    return np.pad(np.array(occupations, float), (0, count - len(occupations)))


def spin_orbitals(mf: Any, report: Report) -> tuple[SpinOrbitals, SpinOrbitals]:
    """Occupied orbitals come first even without aufbau, since some protocols leave the occupations out."""
    coefficients, energies, occupations = map(np.asarray, (mf.mo_coeff, mf.mo_energy, mf.mo_occ))
    if report.occupations:
        sets = (coefficients, energies) if occupations.ndim == 2 else ([coefficients] * 2, [energies] * 2)
        alpha, beta = (SpinOrbitals(c, e, padded(n, len(e))) for c, e, n in zip(*sets, report.occupations, strict=True))
        return alpha, beta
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
