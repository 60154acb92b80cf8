"""How large an active space is, and whether it can be had."""

from __future__ import annotations

from math import comb

import numpy as np
from pyscf import gto

from trah_core.errors import InputError, ResourceError
from trah_core.problems.casscf.configurations import count_of_states
from trah_core.problems.casscf.starts import FRACTIONAL
from trah_schemas.solver_options import ActiveSize

# Numbers held for each determinant (its index, sign and products), and for each spin function (Davidson's vectors).
_PER_DETERMINANT = 12
_PER_FUNCTION = 300
# Arrays of the size of (pu|qv), at the two points that a descent holds.
_INTEGRAL_ARRAYS = 7


def active_electrons(mol: gto.Mole, size: ActiveSize) -> tuple[int, int]:
    """Of each spin. Raises `InputError` if the molecule cannot have this space."""
    spin, inactive = abs(mol.spin), mol.nelectron - size.electrons
    cause = None
    if inactive < 0 or inactive % 2:
        cause = f"{size.electrons} of {mol.nelectron} electrons do not leave whole pairs inactive"
    elif size.electrons < spin or (size.electrons + spin) // 2 > size.orbitals:
        cause = f"{size.electrons} electrons in {size.orbitals} orbitals cannot have multiplicity {spin + 1}"
    elif inactive // 2 + size.orbitals > mol.nao:
        cause = f"the basis has only {mol.nao - inactive // 2} orbitals beside the inactive ones"
    if cause:
        raise InputError("active_space", cause)
    return (size.electrons + spin) // 2, (size.electrons - spin) // 2


def require_memory(mol: gto.Mole, size: ActiveSize, megabytes: float) -> None:
    electrons = active_electrons(mol, size)
    determinants, functions = count_of_states(size.orbitals, electrons)
    most_open = min(size.electrons, 2 * size.orbitals - size.electrons)
    spin_functions = 6 * comb(most_open, (most_open + abs(mol.spin)) // 2) ** 2
    integrals = _INTEGRAL_ARRAYS * (mol.nao * size.orbitals) ** 2
    needed = 8 * (_PER_DETERMINANT * determinants + _PER_FUNCTION * functions + spin_functions + integrals)
    if needed > megabytes * 1e6:
        raise ResourceError(
            f"active_space: {size.electrons} electrons in {size.orbitals} orbitals make {determinants:.3g} "
            f"determinants and need about {needed / 2**30:.3g} GiB, of {megabytes * 1e6 / 2**30:.3g}: "
            "choose fewer orbitals"
        )


def automatic_size(mol: gto.Mole, occupations: np.ndarray) -> tuple[ActiveSize, str]:
    """From an unrestricted state's natural occupations, and why."""
    own = occupations[np.abs(occupations - 1) <= 1 - FRACTIONAL]
    rule = f"of the lowest unrestricted state have occupations between {FRACTIONAL} and {2 - FRACTIONAL}"
    if not len(own):
        return ActiveSize(electrons=2, orbitals=2), f"No natural orbitals {rule}, so one pair is correlated."
    electrons = mol.nelectron - 2 * np.count_nonzero(occupations > 2 - FRACTIONAL)
    listed = ", ".join(f"{each:.2f}" for each in own)
    return ActiveSize(electrons=int(electrons), orbitals=len(own)), f"{len(own)} natural orbitals {rule}: {listed}."
