"""C-PCM, with PySCF's cavity: smooth spheres of 1.2 times Bondi's radii."""

from __future__ import annotations

import difflib
import math

from pyscf import gto, lib, scf
from pyscf.solvent import pcm, smd

from trah_core.errors import InputError
from trah_core.hamiltonian.atoms import element_of, heaviest_real_element

_FIELD = "keywords.solvent"


class _GhostsAsAtoms(gto.Mole):
    @property
    def elements(self) -> list[str]:
        return [element_of(self, atom) for atom in range(self.natm)]


class _Continuum(pcm.PCM):
    """A ghost atom gets its element's sphere, so that the parts of a counterpoise correction share one cavity."""

    def build(self, ng: int | None = None) -> None:
        with lib.temporary_env(self, mol=self.mol.view(_GhostsAsAtoms)):
            super().build(ng)


def with_solvent(mf: scf.hf.SCF, solvent: str | float) -> scf.hf.SCF:
    number, symbol = heaviest_real_element(mf.mol)
    if number >= len(pcm.modified_Bondi):
        raise InputError(_FIELD, f"there is no cavity radius for {symbol}")
    continuum = _Continuum(mf.mol)
    continuum.method, continuum.verbose = "C-PCM", 0
    # The solvent follows the ground state in full: without this its response is missing from both Hessians.
    continuum.equilibrium_solvation = True
    try:
        dielectric = float(solvent)
    except ValueError:
        _name_solvent(continuum, str(solvent)[:80])
    else:
        if not 1 <= dielectric < math.inf:
            raise InputError(_FIELD, f"a dielectric constant is finite and at least 1, not {dielectric}")
        continuum.eps = dielectric
    return pcm.pcm_for_scf(mf, continuum)


def _name_solvent(continuum: pcm.PCM, name: str) -> None:
    try:
        continuum.solvent = name or "?"
    except RuntimeError:
        nearest = difflib.get_close_matches(name.lower(), [known for known in smd.solvent_db if known], 1, 0.0)[0]
        raise InputError(
            _FIELD, f"unknown solvent {name!r}; the nearest known one is {nearest!r}, or give a dielectric constant"
        ) from None
