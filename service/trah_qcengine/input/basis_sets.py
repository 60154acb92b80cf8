"""A QCSchema BasisSet to PySCF's shells, and back."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyscf import gto
from qcelemental.models.v2 import BasisSet

from trah_core.basis import Ecp, Shell, ecp_from_potentials, shells_from_contractions
from trah_core.errors import InputError
from trah_qcengine.input.refusals import blaming, shown

# The limits of PySCF's integral code.
HIGHEST_MOMENTUM = 7
HIGHEST_ECP_MOMENTUM = 5
MOST_PRIMITIVES = 64
MOST_SHELLS = 500


@dataclass(frozen=True)
class Centre:
    """What one atom carries. Atoms with the same `name` and element carry the same."""

    name: str
    shells: list[Shell]
    ecp: Ecp
    is_given: bool = False
    """Written out in the job, and not a library's."""


def read_basis_set(given: object, field: str) -> BasisSet:
    """A BasisSet of either version, with numbers that the integral code can take."""
    if not isinstance(given, dict):
        raise InputError(field, f"should be a name or a QCSchema BasisSet, not {shown(given)}")
    # QCElemental miscounts general contractions, and would refuse a correct nbf.
    fields = {key: item for key, item in given.items() if key not in ("schema_name", "schema_version", "nbf")}
    with blaming(field):
        basis = BasisSet.model_validate(fields)
    for name, centre in basis.center_data.items():
        if fault := _shell_fault(centre.electron_shells) or _potential_fault(centre):
            raise InputError(f"{field}.center_data.{name[:40]}", fault)
    return basis


def _usable(exponents: Sequence[float], coefficients: Sequence[Sequence[float]]) -> bool:
    return all(1e-12 < x < 1e15 for x in exponents) and all(abs(x) < 1e15 for row in coefficients for x in row)


def _shell_fault(shells: Sequence[Any]) -> str | None:
    if sum(len(shell.coefficients) for shell in shells) > MOST_SHELLS:
        return f"more than {MOST_SHELLS} contracted shells"
    for shell in shells:
        if max(shell.angular_momentum) > HIGHEST_MOMENTUM:
            return f"angular momentum above {HIGHEST_MOMENTUM}"
        if max(len(shell.exponents), len(shell.coefficients)) > MOST_PRIMITIVES:
            return f"a shell has more than {MOST_PRIMITIVES} primitives or contractions"
        if not _usable(shell.exponents, shell.coefficients):
            return "exponents must be positive and finite, and coefficients finite"
        for column in shell.coefficients:
            same_exponent = np.unique(shell.exponents, return_inverse=True)[1]
            if abs(np.bincount(same_exponent, column)).max() < 1e-12:
                return "a contracted function is zero"
    return None


def _potential_fault(centre: Any) -> str | None:
    potentials = centre.ecp_potentials or []
    if centre.ecp_electrons < 0:
        return "ecp_electrons is negative"
    if (centre.ecp_electrons or potentials) and not any(p.ecp_type == "scalar" for p in potentials):
        return "an ECP needs scalar ecp_potentials"
    for potential in potentials:
        if len(potential.angular_momentum) > 1 or len(potential.coefficients) > 1:
            return "each of ecp_potentials takes one angular momentum and one row of coefficients"
        if potential.angular_momentum[0] > HIGHEST_ECP_MOMENTUM + 1 or not set(potential.r_exponents) <= set(range(7)):
            return f"an ECP takes projectors up to l = {HIGHEST_ECP_MOMENTUM} and r_exponents from 0 to 6"
        if not _usable(potential.gaussian_exponents, potential.coefficients):
            return "gaussian_exponents must be positive and finite, and coefficients finite"
    return None


def centres_of(basis: BasisSet, n_atoms: int, field: str) -> list[Centre]:
    if len(basis.atom_map) != n_atoms:
        raise InputError(f"{field}.atom_map", f"has {len(basis.atom_map)} atoms, and the molecule {n_atoms}")
    centres = {}
    for name in set(basis.atom_map):
        data = basis.center_data[name].model_dump(mode="json")
        potentials = data.get("ecp_potentials")
        ecp = ecp_from_potentials(data.get("ecp_electrons", 0), potentials) if potentials else []
        centres[name] = Centre(f"given {name}", shells_from_contractions(data["electron_shells"]), ecp, True)
    return [centres[name] for name in basis.atom_map]


def is_cartesian(basis: BasisSet, field: str) -> bool | None:
    """None when there are only s and p functions, which are the same either way."""
    shells = [shell for name in set(basis.atom_map) for shell in basis.center_data[name].electron_shells]
    kinds = {shell.harmonic_type == "cartesian" for shell in shells if max(shell.angular_momentum) > 1}
    if len(kinds) > 1:
        raise InputError(field, "mixes spherical and Cartesian shells; give all shells above p one harmonic_type")
    return kinds.pop() if kinds else None


def basis_set_of(mol: gto.Mole, name: str) -> dict[str, Any]:
    """The functions of `mol` in its order, one shell for each contraction so that QCElemental counts them right."""
    labels = [mol.atom_symbol(atom) for atom in range(mol.natm)]
    centres = {label: _centre_data(mol, labels.index(label)) for label in dict.fromkeys(labels)}
    return {"name": name, "center_data": centres, "atom_map": labels}


def _centre_data(mol: gto.Mole, atom: int) -> dict[str, Any]:
    shells = [
        {
            "angular_momentum": [int(mol.bas_angular(shell))],
            "harmonic_type": "cartesian" if mol.cart else "spherical",
            "exponents": mol.bas_exp(shell)[column != 0].tolist(),
            "coefficients": [column[column != 0].tolist()],
        }
        for shell in mol.atom_shell_ids(atom)
        for column in mol.bas_ctr_coeff(shell).T
    ]
    if not (ecp := (mol.ecp or {}).get(mol.atom_symbol(atom))):
        return {"electron_shells": shells}
    core_electrons, channels = ecp
    by_momentum: dict[int, Any] = {-1: []} | dict(channels)
    potentials = [_potential(max(by_momentum) + 1 if l < 0 else l, terms) for l, terms in by_momentum.items()]  # noqa: E741
    return {"electron_shells": shells, "ecp_electrons": core_electrons, "ecp_potentials": potentials}


def _potential(momentum: int, by_power: Sequence[Sequence[Sequence[float]]]) -> dict[str, Any]:
    terms = [(power, term[0], term[1]) for power, group in enumerate(by_power) for term in group]
    powers, exponents, coefficients = zip(*terms or [(2, 1.0, 0.0)], strict=True)
    return {
        "ecp_type": "scalar",
        "angular_momentum": [momentum],
        "r_exponents": list(powers),
        "gaussian_exponents": list(exponents),
        "coefficients": [list(coefficients)],
    }
