"""The ideal gas of rigid rotors and harmonic oscillators, in atomic units."""

from __future__ import annotations

from itertools import product
from typing import Any

import numpy as np
from pyscf.data import nist
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation

from trah_core.derivatives.linearity import SAME_PLACE_BOHR
from trah_schemas.keywords import Thermochemistry

_MOLAR = 1000 * nist.AVOGADRO
# Around this frequency the entropy passes from an oscillator's to a rotor's (Grimme, Chem. Eur. J. 18, 9955 (2012)).
_HALF_FREE = 100 / nist.HARTREE2WAVENUMBER
# That rotor's largest moment of inertia, 1e-44 kg m².
_LARGEST_MOMENT = 1e-44 / (nist.E_MASS * nist.BOHR_SI**2)


def thermal_energy(conditions: Thermochemistry) -> float:
    return conditions.temperature * nist.BOLTZMANN / nist.HARTREE2J


def state_functions(
    energy: float, quanta: np.ndarray, mass: float, moments: np.ndarray, weight: float, conditions: Thermochemistry
) -> dict[str, Any]:
    """Fields of `Vibrations`. `moments` are those of inertia; `weight` is the multiplicity over the symmetry number."""
    kt, pressure = thermal_energy(conditions), conditions.pressure
    if conditions.standard_state == "1M":
        pressure = _MOLAR * nist.BOLTZMANN * conditions.temperature
    volume = kt * nist.HARTREE2J / (pressure * nist.BOHR_SI**3)
    states = (mass * kt / (2 * np.pi)) ** 1.5 * volume * _rotational_states(moments, kt) * weight

    in_ground_state = -np.expm1(-quanta / kt)
    excitations = quanta * np.exp(-quanta / kt) / in_ground_state
    entropies = excitations / kt - np.log(in_ground_state)
    if conditions.quasi_rrho:
        rotors = 1 / (2 * quanta + 1 / _LARGEST_MOMENT)
        shares = 1 / (1 + (_HALF_FREE / quanta) ** 4)
        entropies = shares * entropies + (1 - shares) * (0.5 + np.log(states_about_axis(rotors, kt)))
    vibrating = energy + quanta.sum() / 2 + excitations.sum()
    return conditions.model_dump() | {
        "pressure": pressure,
        "zero_point_energy": quanta.sum() / 2,
        "enthalpy": vibrating + (5 + len(moments)) / 2 * kt,
        "gibbs_energy": vibrating - kt * (entropies.sum() + np.log(states)),
    }


def states_about_axis(moment: Any, kt: float) -> Any:
    return np.sqrt(2 * np.pi * moment * kt)


def _rotational_states(moments: np.ndarray, kt: float) -> float:
    """The classical partition function. That about the long axis would go to 0 with the bend, but K = 0 remains."""
    if not len(moments):
        return 1.0
    end_over_end = 2 * kt * np.sqrt(moments[-2] * moments[-1])
    return float(end_over_end if len(moments) == 2 else end_over_end * max(states_about_axis(moments[0], kt), 1))


def symmetry_number(centred: np.ndarray, is_alike: np.ndarray, n_rotations: int) -> int:
    """A rotation is fixed by where it takes two atoms that are not in line with the centre."""
    if n_rotations == 0:
        return 1
    if n_rotations == 2:
        axis = np.linalg.svd(centred, full_matrices=False)[2][0]
        centred = np.outer(centred @ axis, axis)
    radii = np.linalg.norm(centred, axis=1)
    is_alike = is_alike & (np.abs(radii[:, None] - radii) < SAME_PLACE_BOHR)

    def maps_onto_itself(moved: np.ndarray) -> bool:
        return bool(((cdist(moved, centred) < SAME_PLACE_BOHR) & is_alike).any(axis=1).all())

    if n_rotations == 2:
        return 1 + maps_onto_itself(-centred)
    first = int(radii.argmax())
    second = int(np.linalg.norm(np.cross(centred, centred[first]), axis=1).argmax())
    pair, count = centred[[first, second]], 0
    for images in product(np.flatnonzero(is_alike[first]), np.flatnonzero(is_alike[second])):
        image = centred[list(images)]
        if abs(np.linalg.norm(image[0] - image[1]) - np.linalg.norm(pair[0] - pair[1])) < SAME_PLACE_BOHR:
            count += maps_onto_itself(Rotation.align_vectors(image, pair)[0].apply(centred))
    return count
