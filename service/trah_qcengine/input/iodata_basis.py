"""Between IOData's basis functions and PySCF's."""

from __future__ import annotations

import numpy as np
from iodata.basis import MolecularBasis, Shell
from iodata.convert import convert_conventions, convert_to_segmented, iter_cart_alphabet
from pyscf import gto

from trah_qcengine.input.basis_sets import HIGHEST_MOMENTUM

# PySCF's order, in IOData's words.
_CONVENTIONS = {
    (ell, "c"): ["x" * a + "y" * b + "z" * c or "1" for a, b, c in iter_cart_alphabet(ell)]
    for ell in range(HIGHEST_MOMENTUM + 1)
} | {
    (ell, "p"): [f"s{m}" for m in range(ell, 0, -1)] + [f"c{m}" for m in range(ell + 1)]
    for ell in range(2, HIGHEST_MOMENTUM + 1)
}


def to_iodata(mol: gto.Mole) -> tuple[MolecularBasis, np.ndarray]:
    """The basis, and the factor of each row of coefficients: IOData normalises every Cartesian function."""
    shells = []
    for index in range(mol.nbas):
        ell, exponents = mol.bas_angular(index), mol.bas_exp(index)
        kind = "c" if mol.cart or ell < 2 else "p"
        for column in mol.bas_ctr_coeff(index).T:
            shells.append(Shell(mol.bas_atom(index), [ell], [kind], exponents[column != 0], column[column != 0, None]))
    return MolecularBasis(shells, _CONVENTIONS, "L2"), np.sqrt(mol.intor_symmetric("int1e_ovlp").diagonal())


def from_iodata(basis: MolecularBasis, positions: np.ndarray) -> tuple[gto.Mole, np.ndarray]:
    """The functions on bare centres, and the matrix whose columns are IOData's functions in PySCF's.

    If only some shells are Cartesian, as Gaussian's d beside its f, all become so.
    """
    basis = convert_to_segmented(basis)
    is_cartesian = any(shell.kinds[0] == "c" and shell.angmoms[0] > 1 for shell in basis.shells)
    order = sorted(range(len(basis.shells)), key=lambda n: (basis.shells[n].icenter, basis.shells[n].angmoms[0]))
    by_label: dict[str, list] = {}
    for shell in (basis.shells[index] for index in order):
        primitives = np.column_stack([shell.exponents, shell.coeffs]).tolist()
        by_label.setdefault(f"X{shell.icenter}", []).append([int(shell.angmoms[0]), *primitives])
    atoms = [(f"X{atom}", position) for atom, position in enumerate(positions.tolist())]
    mol = gto.M(atom=atoms, basis=by_label, unit="Bohr", cart=is_cartesian, verbose=0)

    starts, rows = np.cumsum([0, *(shell.nbasis for shell in basis.shells)]), mol.ao_loc_nr()
    norms, matrix = np.sqrt(mol.intor_symmetric("int1e_ovlp").diagonal()), np.zeros((mol.nao, basis.nbasis))
    for place, index in enumerate(order):
        shell, own = basis.shells[index], slice(rows[place], rows[place + 1])
        is_widened = is_cartesian and shell.kinds[0] == "p"
        block = gto.cart2sph(shell.angmoms[0]) if is_widened else np.diag(1 / norms[own])
        matrix[own, starts[index] : starts[index + 1]] = block * _contraction_norm(shell)
    permutation, signs = convert_conventions(basis, _CONVENTIONS)
    return mol, (matrix * signs)[:, np.argsort(permutation)]


def _contraction_norm(shell: Shell) -> float:
    """PySCF normalises a contraction, and IOData only its primitives."""
    exponents, coefficients = shell.exponents, shell.coeffs[:, 0]
    overlaps = 2 * np.sqrt(np.outer(exponents, exponents)) / np.add.outer(exponents, exponents)
    return float(np.sqrt(coefficients @ overlaps ** (shell.angmoms[0] + 1.5) @ coefficients))
