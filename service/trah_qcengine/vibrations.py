"""Frequencies and thermochemistry from a Hessian, by PySCF's formulas."""

from __future__ import annotations

from itertools import product
from types import SimpleNamespace

import numpy as np
from pyscf import lib
from pyscf.hessian import thermo
from qcelemental.models.v2 import Molecule
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation

from trah_schemas.report import Vibrations

# An optimisation leaves equivalent atoms this far from equivalent.
_SAME_PLACE_BOHR = 0.03
# A few times the threshold of an optimisation, in Eh/bohr.
_STATIONARY = 2e-3


def vibrations(molecule: Molecule, energy: float, hessian: np.ndarray) -> Vibrations | None:
    """With the molecule's own masses, by default the commonest isotopes'. Ghost atoms stay where they are."""
    real = np.flatnonzero(molecule.real)
    if not len(real):
        return None
    masses, positions = np.asarray(molecule.masses)[real], molecule.geometry[real]
    mol = SimpleNamespace(
        atom_coords=positions.copy,
        atom_mass_list=lambda isotope_avg: masses,
        multiplicity=round(molecule.molecular_multiplicity),
        verbose=0,
    )
    blocks = hessian.reshape(len(molecule.real), 3, -1, 3).transpose(0, 2, 1, 3)[np.ix_(real, real)]
    modes = thermo.harmonic_analysis(mol, blocks, imaginary_freq=False) if len(real) > 1 else {}
    number = symmetry_number(positions, masses)
    # PySCF finds a point group only in a geometry that is symmetric to 1e-5 bohr.
    with lib.temporary_env(thermo, rotational_symmetry_number=lambda mol: number):
        gas = thermo.thermo(SimpleNamespace(mol=mol, e_tot=energy), modes.get("freq_au", np.empty(0)))
    return Vibrations(
        frequencies_cm1=np.real(modes.get("freq_wavenumber", [])).tolist(),
        zero_point_energy=gas["ZPE"][0],
        enthalpy=gas["H_tot"][0],
        gibbs_energy=gas["G_tot"][0],
        symmetry_number=number,
    )


def vibration_warnings(found: Vibrations | None, gradient: np.ndarray) -> list[str]:
    if (largest := np.abs(gradient).max()) > _STATIONARY:
        return [
            f"The geometry is not stationary (a force of {largest:.1e} Eh/bohr), so its frequencies and free energy "
            "mean little. Optimise it first."
        ]
    if found and (imaginary := [value for value in found.frequencies_cm1 if value < 0]):
        return [
            f"This is no minimum: it has {len(imaginary)} imaginary frequencies, down to {imaginary[0]:.0f} cm⁻¹. "
            "Unless you seek a transition state, distort it and optimise again."
        ]
    return []


def symmetry_number(positions: np.ndarray, masses: np.ndarray) -> int:
    """A rotation is fixed by where it takes two atoms that are not in line with the centre."""
    centred = positions - masses @ positions / masses.sum()
    radii = np.linalg.norm(centred, axis=1)
    is_alike = np.isclose(masses[:, None], masses) & (np.abs(radii[:, None] - radii) < _SAME_PLACE_BOHR)

    def maps_onto_itself(moved: np.ndarray) -> bool:
        return bool(((cdist(moved, centred) < _SAME_PLACE_BOHR) & is_alike).any(axis=1).all())

    first = int(radii.argmax())
    off_axis = np.linalg.norm(np.cross(centred, centred[first]), axis=1)
    if off_axis.max() <= _SAME_PLACE_BOHR * radii[first]:
        return 1 + (len(masses) > 1 and maps_onto_itself(-centred))
    pair, count = centred[[first, off_axis.argmax()]], 0
    for images in product(np.flatnonzero(is_alike[first]), np.flatnonzero(is_alike[off_axis.argmax()])):
        image = centred[list(images)]
        if abs(np.linalg.norm(image[0] - image[1]) - np.linalg.norm(pair[0] - pair[1])) < _SAME_PLACE_BOHR:
            count += maps_onto_itself(Rotation.align_vectors(image, pair)[0].apply(centred))
    return count
