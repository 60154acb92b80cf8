"""QCSchema's `wavefunction`, written and read.

Its functions follow the Common Component Architecture (Kenny et al., J. Comput. Chem. 29, 562 (2008)): spherical
ones run from m = −l to l, which makes p functions y, z, x; Cartesian ones are in alphabetical order, and all share
the factor that normalises x^l. PySCF differs in its spherical p functions and in that factor.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from pyscf import gto
from qcelemental.models.v2 import BasisSet, Molecule

from trah_core.errors import InputError
from trah_core.solution import OccupiedOrbitals, Solution
from trah_qcengine.basis_sets import basis_set_of, centres_of, is_cartesian, read_basis_set
from trah_qcengine.mole import place_centres
from trah_qcengine.orbitals import spin_orbitals
from trah_qcengine.refusals import blaming

FIELD = "keywords.initial_wavefunction"
YZX = np.array([1, 2, 0])


def write_wavefunction(mf: Any, solution: Solution, basis_name: str) -> dict[str, Any]:
    """Restricted open-shell orbitals go out as an equal α and β set: `restricted` would drop the β occupations."""
    mol = mf.mol
    order = np.arange(mol.nao)
    if not mol.cart:
        for first in np.flatnonzero(_momenta(mol) == 1)[::3]:
            order[first : first + 3] = first + YZX
    norm = _norms(mol)[order, None]

    def operator(matrix: np.ndarray) -> np.ndarray:
        return matrix[np.ix_(order, order)] / norm / norm.T

    restricted = solution.report.reference in ("rhf", "rks")
    wavefunction = {"basis": basis_set_of(mol, basis_name), "restricted": restricted}
    core = operator(mf.get_hcore())
    for spin, orbitals, fock in zip("a" if restricted else "ab", spin_orbitals(mf), solution.fock, strict=False):
        coefficients = orbitals.coefficients[order] * norm
        quantities = {
            "orbitals": coefficients,
            "eigenvalues": orbitals.energies,
            "occupations": orbitals.occupations,
            "density": (coefficients * orbitals.occupations) @ coefficients.T,
            "fock": operator(fock),
        }
        wavefunction[f"h_core_{spin}"] = core
        for name, values in quantities.items():
            wavefunction |= {f"scf_{name}_{spin}": np.asarray(values), f"{name}_{spin}": f"scf_{name}_{spin}"}
    return wavefunction


def read_wavefunction(given: dict[str, Any], molecule: Molecule, mol: gto.Mole) -> OccupiedOrbitals:
    """A wavefunction holds no geometry: its functions are put on this job's atoms, and move with them."""
    if isinstance(given.get("wavefunction"), dict):
        given = given["wavefunction"]
    if given.get("basis") is None or _quantity(given, "orbitals_a") is None:
        raise InputError(
            FIELD,
            "needs `basis` and the orbitals: run the earlier job with "
            '"protocols": {"wavefunction": "orbitals_and_eigenvalues"}, and pass its `wavefunction`',
        )
    basis = read_basis_set(given["basis"], f"{FIELD}.basis")
    centres = centres_of(basis, mol.natm, f"{FIELD}.basis")
    with blaming(f"{FIELD}.basis"):
        source = place_centres(molecule, centres, bool(is_cartesian(basis, f"{FIELD}.basis")), mol.charge, None)
    rows = _rows_in_pyscf_order(basis)
    extra_pairs = (source.nelectron - mol.nelectron) // 2  # cores that only one of the two bases replaces by an ECP
    spins = "ab" if _quantity(given, "orbitals_b") is not None else "aa"
    alpha, beta = (
        _occupied(given, spin, source.nao, max(count + extra_pairs, 0))[rows] / _norms(source)[:, None]
        for spin, count in zip(spins, mol.nelec, strict=True)
    )
    return OccupiedOrbitals(source, alpha, beta)


def _quantity(given: dict[str, Any], name: str) -> Any:
    pointer = given.get(name)
    return given.get(pointer if isinstance(pointer, str) else f"scf_{name}")


def _occupied(given: dict[str, Any], spin: str, n_functions: int, count: int) -> np.ndarray:
    """The `count` most occupied orbitals, or without occupations the first."""
    field = f"{FIELD}.scf_orbitals_{spin}"
    with blaming(field):
        values = np.array(_quantity(given, f"orbitals_{spin}"), dtype=float)
    if not values.size or values.size % n_functions or not (abs(values) < 1e12).all():
        raise InputError(field, f"should be finite numbers in {n_functions} rows, one for each basis function")
    orbitals = values.reshape(n_functions, -1)
    if (occupations := _quantity(given, f"occupations_{spin}")) is not None:
        with blaming(f"{FIELD}.scf_occupations_{spin}"):
            weights = np.array(occupations, dtype=float).reshape(orbitals.shape[1])
        orbitals = orbitals[:, np.argsort(-weights, kind="stable")]
    if orbitals.shape[1] < count or not orbitals[:, :count].any(axis=0).all():
        raise InputError(field, f"the job needs {count} occupied orbitals, none of them zero")
    return orbitals[:, :count]


def _rows_in_pyscf_order(basis: BasisSet) -> np.ndarray:
    """For each of PySCF's functions its index in `basis`. PySCF sorts an atom's shells by angular momentum."""
    blocks, first = [], 0
    for atom, name in enumerate(basis.atom_map):
        for shell in basis.center_data[name].electron_shells:
            fused, spherical = len(shell.angular_momentum) > 1, shell.harmonic_type == "spherical"
            for momentum in shell.angular_momentum * (1 if fused else len(shell.coefficients)):
                size = 2 * momentum + 1 if spherical else (momentum + 1) * (momentum + 2) // 2
                within = np.argsort(YZX) if spherical and momentum == 1 else np.arange(size)
                blocks.append(((atom, momentum), first + within))
                first += size
    return np.concatenate([rows for _, rows in sorted(blocks, key=lambda block: block[0])])


def _momenta(mol: gto.Mole) -> np.ndarray:
    return np.repeat([mol.bas_angular(shell) for shell in range(mol.nbas)], np.diff(mol.ao_loc_nr()))


def _norms(mol: gto.Mole) -> np.ndarray:
    """PySCF's function over the CCA's: from d on, its Cartesian functions lack the angular normalisation."""
    momenta = _momenta(mol)
    return np.where(mol.cart & (momenta > 1), np.sqrt(4 * np.pi / (2 * momenta + 1)), 1.0)
