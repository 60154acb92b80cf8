"""The orbitals as a Molden file."""

from __future__ import annotations

import io
import re
from typing import Any

import numpy as np
from pyscf.tools import molden

from trah_qcengine.orbitals import spin_orbitals

HIGHEST_MOMENTUM = 4


def molden_text(mf: Any) -> str:
    alpha, beta = spin_orbitals(mf)
    if np.ndim(mf.mo_occ) == 2:
        sets = {"Alpha": alpha, "Beta": beta}
    else:
        sets = {"Alpha": alpha._replace(occupations=alpha.occupations + beta.occupations)}
    text = io.StringIO()
    molden.header(mf.mol, text, ignore_h=False)
    for spin, (coefficients, energies, occupations) in sets.items():
        molden.orbital_coeff(mf.mol, text, coefficients, spin=spin, ene=energies, occ=occupations, ignore_h=False)
    # Readers know a ghost atom by its nuclear charge of 0, and do not know PySCF's label.
    return re.sub(r"(?im)^ghost-", "", text.getvalue())
