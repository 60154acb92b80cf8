"""Frequencies from a Hessian, and the thermochemistry of an ideal gas of rigid rotors and harmonic oscillators."""

from __future__ import annotations

from itertools import product

import numpy as np
import scipy.linalg
from pyscf.data import nist
from qcelemental.models.v2 import Molecule
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation

from trah_core.derivatives.linearity import SAME_PLACE_BOHR, lie_on_a_line
from trah_schemas.report import Vibrations

# At 298.15 K and 1 atm, in atomic units.
_KT = 298.15 * nist.BOLTZMANN / nist.HARTREE2J
_PRESSURE = 101325 * nist.BOHR_SI**3 / nist.HARTREE2J
# A few times the threshold of an optimisation, in Eh/bohr.
_STATIONARY = 2e-3
# What grids and an optimisation's last forces can make of a rotation's zero frequency.
_FREE_ROTATION_CM1 = 50.0


def vibrations(molecule: Molecule, energy: float, hessian: np.ndarray) -> Vibrations | None:
    """With the molecule's own masses, by default the commonest isotopes'. Ghost atoms stay where they are."""
    real = np.flatnonzero(molecule.real)
    if not len(real):
        return None
    masses = np.asarray(molecule.masses)[real] * nist.AMU2AU
    positions = molecule.geometry[real] - masses @ molecule.geometry[real] / masses.sum()
    coordinates, roots = (3 * real[:, None] + np.arange(3)).ravel(), np.repeat(np.sqrt(masses), 3)
    weighted = hessian.reshape(3 * len(molecule.real), -1)[np.ix_(coordinates, coordinates)] / np.outer(roots, roots)

    rotations = _rotations(positions, masses, weighted)
    internal = scipy.linalg.null_space(np.vstack([np.tile(np.eye(3), len(real)) * roots, rotations]))
    curvatures = np.linalg.eigvalsh(internal.T @ weighted @ internal)
    frequencies = np.sign(curvatures) * np.sqrt(np.abs(curvatures))
    is_alike = np.isclose(masses[:, None], masses) & (molecule.symbols[real, None] == molecule.symbols[real])
    number = _symmetry_number(positions, is_alike, len(rotations))

    quanta = frequencies[frequencies > 0]
    at_zero_kelvin = energy + quanta.sum() / 2
    excitation = np.sum(quanta * np.exp(-quanta / _KT) / -np.expm1(-quanta / _KT))
    states = (masses.sum() * _KT / (2 * np.pi)) ** 1.5 * _KT / _PRESSURE * molecule.molecular_multiplicity
    states *= _rotational_states(np.sum(rotations**2, axis=1)) / number
    return Vibrations(
        frequencies_cm1=(frequencies * nist.HARTREE2WAVENUMBER).tolist(),
        zero_point_energy=quanta.sum() / 2,
        enthalpy=at_zero_kelvin + excitation + (5 + len(rotations)) / 2 * _KT,
        gibbs_energy=at_zero_kelvin + _KT * (np.log(-np.expm1(-quanta / _KT)).sum() - np.log(states)),
        symmetry_number=number,
    )


def vibration_warnings(found: Vibrations | None, gradient: np.ndarray) -> list[str]:
    if (largest := np.abs(gradient).max()) > _STATIONARY:
        return [
            f"The geometry is not stationary (a force of {largest:.1e} Eh/bohr), so its frequencies and free energy "
            "mean little. Optimise it first."
        ]
    if found and (imaginary := [value for value in found.frequencies_cm1 if value < 0]):
        some = (
            "an imaginary frequency of" if len(imaginary) == 1 else f"{len(imaginary)} imaginary frequencies, down to"
        )
        return [
            f"The geometry is no minimum: it has {some} {imaginary[0]:.0f} cm⁻¹. "
            "Unless you seek a transition state, distort it and optimise again."
        ]
    return []


def _rotations(positions: np.ndarray, masses: np.ndarray, weighted_hessian: np.ndarray) -> np.ndarray:
    """None for an atom, two for a linear molecule, else three: the count on which all else here depends.

    Each row is the mass-weighted motion about a principal axis, so its square is the moment of inertia, smallest first.
    """
    axes = np.linalg.eigh(-(masses * positions.T) @ positions)[1].T
    motions = np.array([(np.sqrt(masses)[:, None] * np.cross(axis, positions)).ravel() for axis in axes])
    if len(masses) == 1:
        return motions[:0]
    if lie_on_a_line(positions):
        return motions[1:]
    # Turning a slightly bent molecule about its long axis is the second bend of a linear one, unless it costs nothing.
    moment = motions[0] @ motions[0]
    frequency = np.sqrt(abs(motions[0] @ weighted_hessian @ motions[0]) / moment) * nist.HARTREE2WAVENUMBER
    return motions[1:] if _states_about_axis(moment) < 1 and frequency > _FREE_ROTATION_CM1 else motions


def _states_about_axis(moment: float) -> float:
    return float(np.sqrt(2 * np.pi * moment * _KT))


def _rotational_states(moments: np.ndarray) -> float:
    """The classical partition function. That about the long axis would go to 0 with the bend, but K = 0 remains."""
    if not len(moments):
        return 1.0
    end_over_end = 2 * _KT * np.sqrt(moments[-2] * moments[-1])
    return float(end_over_end if len(moments) == 2 else end_over_end * max(_states_about_axis(moments[0]), 1))


def _symmetry_number(centred: np.ndarray, is_alike: np.ndarray, n_rotations: int) -> int:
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
