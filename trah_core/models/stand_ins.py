"""The cheap stand-ins for exact terms: fitted integrals and a coarse grid, in single precision."""

from __future__ import annotations

import numpy as np
from pyscf import df, gto
from pyscf.data import elements
from pyscf.dft import gen_grid

from trah_core.energy.system import System
from trah_core.energy.terms.term import Term
from trah_core.energy.terms.total_density import NonlocalCorrelation
from trah_core.energy.terms.xc import ExchangeCorrelation
from trah_core.hamiltonian.atoms import element_of
from trah_core.hamiltonian.fitting import fitting_basis

# How far each approximation may move a low eigenvalue of the Hessian.
SKETCH_ERROR, COARSE_GRID_ERROR, FITTING_ERROR, ROUNDING_ERROR = 0.04, 0.02, 0.005, 5e-4
HYPERCONTRACTION_ERROR, SCREENING_ERROR, SINGLE_ERROR = 0.01, 1e-4, 1e-5

# Rounding errors grow with the inverse of the smallest overlap eigenvalue.
_SINGLE_PRECISION_OVERLAP = 1e-5
_GRID_CUTOFF = 1e-4
# A point of which its own atom has a smaller share adds nothing to a coarse grid. That is a sixth of a complex's.
_IN_OTHER_CELLS = 1e-5
# By the grid's level: the most that a function left out of a product may add to a normalised orbital on one patch.
_NEGLIGIBLE_IN_ORBITAL = {0: 1e-2, 1: 2e-3}
_LAST_ALL_ELECTRON_DEF2 = 36
_S_BLOCK = (3, 4, 11, 12, 19, 20, 37, 38, 55, 56)


def model_fitting_basis(mol: gto.Mole) -> gto.Mole:
    names = {element_of(mol, atom): "def2" if _def2_fits(mol, atom) else "generated" for atom in range(mol.natm)}
    return df.make_auxmol(mol, fitting_basis(mol, None, names, exchange=True))


def model_xc(system: System, level: int) -> ExchangeCorrelation:
    grids = gen_grid.Grids(system.mol).set(level=level).build(sort_grids=False)
    grids.weights = grids.weights * (np.abs(grids.weights) > _IN_OTHER_CELLS * np.abs(grids.quadrature_weights))
    term = ExchangeCorrelation(system.mf, grids, precision(system), _GRID_CUTOFF)
    largest_coefficients = np.linalg.norm(system.orthogonaliser, axis=1)
    term.thin_products(_NEGLIGIBLE_IN_ORBITAL[level] / largest_coefficients)
    return term


def model_vv10(system: System) -> Term:
    return NonlocalCorrelation(system.mf, gen_grid.Grids(system.mol).set(level=0).build(with_non0tab=True))


def precision(system: System) -> type:
    return np.float32 if system.smallest_overlap > _SINGLE_PRECISION_OVERLAP else np.float64


def _def2_fits(mol: gto.Mole, atom: int) -> bool:
    """The def2 set fits most orbital bases well enough, but not the s-block metals, nor a core past krypton."""
    number = elements.charge(element_of(mol, atom))
    return number not in _S_BLOCK and number - mol.atom_nelec_core(atom) <= _LAST_ALL_ELECTRON_DEF2
