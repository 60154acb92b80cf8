"""Which terms make up the exact energy of a PySCF object, its cheap model, and the Hessians from cheap to exact."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from pyscf import df, scf, sgx
from pyscf.data import elements
from pyscf.dft import gen_grid

from trah_core.errors import InputError
from trah_core.hamiltonian.atoms import element_of
from trah_core.hamiltonian.fitting import fitting_basis
from trah_core.hessian import HessianLevel
from trah_core.resources import MemoryBudget
from trah_core.surface import Surface
from trah_core.system import System
from trah_core.terms.coulomb_exchange import CoulombExchange, FourCentre, exchange_kernels
from trah_core.terms.fitted import Fitted
from trah_core.terms.fitted_integrals import FittedIntegrals, fit_integrals
from trah_core.terms.grid import Grid
from trah_core.terms.term import Term
from trah_core.terms.total_density import NonlocalCorrelation, Solvent
from trah_core.terms.xc import N_VARIABLES, ExchangeCorrelation
from trah_schemas.report import Counts

# Up to this many basis functions, stored four-centre integrals are as cheap as fitted ones.
_SMALL_BASIS = 50
# Rounding errors grow with the inverse of the smallest overlap eigenvalue.
_SINGLE_PRECISION_OVERLAP = 1e-5
_EXACT_PAIR_CUTOFF, _MODEL_PAIR_CUTOFF = 1e-13, 1e-6
_EXACT_GRID_CUTOFF, _MODEL_GRID_CUTOFF = 1e-11, 1e-4
_COARSE_GRID_ERROR, _FITTING_ERROR = 0.02, 0.005
_LAST_ALL_ELECTRON_DEF2 = 36
_S_BLOCK = (3, 4, 11, 12, 19, 20, 37, 38, 55, 56)


@dataclass(frozen=True)
class Surfaces:
    exact: Surface
    model: Surface | None
    hessians: list[HessianLevel]
    """From the cheapest to the exact one."""

    @property
    def cheapest(self) -> Surface:
        return self.model or self.exact


def build_surfaces(system: System, hessian: str, counts: Counts) -> Surfaces:
    """`hessian` is the keyword of that name."""
    mf, layout = system.mf, system.layout
    _refuse_unknown_energy(mf)
    budget = MemoryBudget(mf.max_memory, workspace_bytes(len(system.overlap), layout.size))
    wants_model = hessian != "exact" and system.has_basis and layout.size > 0
    dtype = np.float32 if system.smallest_overlap > _SINGLE_PRECISION_OVERLAP else np.float64
    n_occupied = sum(channel.n_occupied for channel in layout.channels)

    exact_jk = _exact_coulomb_exchange(mf, budget, n_occupied)
    model_jk = exact_jk
    is_small = mf.mol.nao <= _SMALL_BASIS and isinstance(exact_jk, FourCentre | Fitted)
    if wants_model and (hessian == "model" or not is_small):
        model_jk = _model_coulomb_exchange(mf, exact_jk, dtype, budget, n_occupied)

    exact_xc: list[Term] = []
    model_xc: list[Term] = []
    if system.is_kohn_sham and mf._numint._xc_type(mf.xc) != "HF":
        if wants_model:
            model_xc = [_xc(mf, _coarse_grids(mf), dtype, _MODEL_GRID_CUTOFF, budget, n_occupied)]
        exact_xc = [_xc(mf, _built(mf.grids), np.float64, _EXACT_GRID_CUTOFF, budget, n_occupied)]
    exact_vv10: list[Term] = []
    model_vv10: list[Term] = []
    if system.is_kohn_sham and mf.do_nlc():
        exact_vv10 = [NonlocalCorrelation(mf, _built(mf.nlcgrids))]
        model_vv10 = [NonlocalCorrelation(mf, _built(gen_grid.Grids(mf.mol).set(level=0)))] if wants_model else []
    solvent: list[Term] = [Solvent(mf.with_solvent)] if getattr(mf, "with_solvent", None) else []

    exact = Surface(system, [exact_jk, *exact_xc, *exact_vv10, *solvent], True, counts)
    hessians = [HessianLevel("exact products", exact.terms, 0.0, counts)]
    if model_jk is exact_jk and not model_xc:
        return Surfaces(exact, None, hessians)
    # The model Hessians leave out the VV10 kernel, which is small and costs the square of the grid.
    if model_jk is not exact_jk or exact_vv10:
        hessians.insert(0, HessianLevel("the full grid", [model_jk, *exact_xc, *solvent], _FITTING_ERROR, counts))
    if model_xc:
        hessians.insert(0, HessianLevel("a coarse grid", [model_jk, *model_xc, *solvent], _COARSE_GRID_ERROR, counts))
    return Surfaces(exact, Surface(system, [model_jk, *model_xc, *model_vv10, *solvent], False, counts), hessians)


def workspace_bytes(n_functions: int, n_rotations: int) -> float:
    """What no cache can be traded for: matrices over the basis, Davidson vectors, and the threads' buffers."""
    return 8 * (60 * n_functions**2 + 400 * n_rotations) + 30e6


def _refuse_unknown_energy(mf: scf.hf.SCF) -> None:
    """The solver assembles the energy itself, so what else an object adds to it would be dropped in silence."""
    stock = (
        "pyscf.scf.",
        "pyscf.dft.rks",
        "pyscf.dft.uks",
        "pyscf.dft.roks",
        "pyscf.sgx.",
        "pyscf.solvent.",
        "pyscf.df.",
    )
    for name in ("get_veff", "get_occ", "energy_elec"):
        module = getattr(getattr(mf, name), "__module__", None) or ""
        if name in vars(mf) or not module.startswith(stock) or module.endswith(("addons", "smearing", "pu")):
            raise InputError("mf", f"its {name} is not PySCF's standard one, and the solver would ignore it")
    if getattr(mf, "irrep_nelec", None):
        raise InputError("mf", "irrep_nelec cannot be kept: the solver uses no point-group symmetry")
    if getattr(getattr(mf, "with_solvent", None), "frozen", False):
        raise InputError("mf", "a frozen solvent has no variational energy")


def _exact_coulomb_exchange(mf: scf.hf.SCF, budget: MemoryBudget, n_occupied: int) -> Term:
    get_jk = getattr(mf.get_jk, "__func__", None)
    if get_jk in (scf.hf.RHF.get_jk, scf.uhf.UHF.get_jk) and not mf.mol.omega:
        return FourCentre(mf, budget)
    fitting = getattr(mf, "with_df", None)
    if (
        get_jk is df.df_jk._DFHF.get_jk
        and type(fitting) is df.DF
        and not mf.only_dfj
        and not isinstance(fitting._cderi, str)
    ):
        auxmol = fitting.auxmol or df.make_auxmol(mf.mol, fitting.auxbasis)
        return _fitted(mf, auxmol, _EXACT_PAIR_CUTOFF, np.float64, budget, n_occupied)
    if isinstance(fitting, sgx.SGX):
        # PySCF's own loop starts on a coarser grid and ends on this one.
        fitting.build(level=fitting.grids_level_f)
    return CoulombExchange(mf)


def _model_coulomb_exchange(mf: scf.hf.SCF, exact: Term, dtype: type, budget: MemoryBudget, n_occupied: int) -> Term:
    mol = mf.mol
    if isinstance(exact, Fitted):
        copies: dict[int, FittedIntegrals] = {}
        for integrals in (exact.coulomb, *(integrals for _, integrals in exact.exchange)):
            if id(integrals) not in copies:
                copies[id(integrals)] = integrals.narrowed(mol, _MODEL_PAIR_CUTOFF, dtype, budget)
        exchange = [(fraction, copies[id(integrals)]) for fraction, integrals in exact.exchange]
        return Fitted(copies[id(exact.coulomb)], exchange, budget, n_occupied)
    # The def2 set fits most orbital bases well enough. It is too small for the s-block metals, and past krypton it has
    # no functions for the core.
    names = {element_of(mol, atom): "def2" if _def2_fits(mf, atom) else "generated" for atom in range(mol.natm)}
    auxmol = df.make_auxmol(mol, fitting_basis(mol, None, names, exchange=True))
    return _fitted(mf, auxmol, _MODEL_PAIR_CUTOFF, dtype, budget, n_occupied)


def _def2_fits(mf: scf.hf.SCF, atom: int) -> bool:
    number = elements.charge(element_of(mf.mol, atom))
    return number not in _S_BLOCK and number - mf.mol.atom_nelec_core(atom) <= _LAST_ALL_ELECTRON_DEF2


def _fitted(
    mf: scf.hf.SCF, auxmol: object, cutoff: float, dtype: type, budget: MemoryBudget, n_occupied: int
) -> Fitted:
    kernels = exchange_kernels(mf)
    exchanged = {kernel.omega for kernel in kernels}
    integrals = {
        omega: fit_integrals(
            mf.mol, auxmol, omega, cutoff=cutoff, dtype=dtype, triangular=omega not in exchanged, budget=budget
        )
        for omega in sorted({0.0, *exchanged})
    }
    return Fitted(integrals[0.0], [(k.fraction, integrals[k.omega]) for k in kernels], budget, n_occupied)


def _xc(
    mf: scf.hf.SCF, grids: gen_grid.Grids, dtype: type, cutoff: float, budget: MemoryBudget, n_occupied: int
) -> Term:
    rung = mf._numint._xc_type(mf.xc)
    if rung not in N_VARIABLES or mf._numint.libxc.needs_laplacian(mf.xc):
        raise InputError("mf", f"functionals of the Laplacian, such as {mf.xc}, are not supported")
    grid = Grid(mf.mol, grids, rung != "LDA", dtype, cutoff)
    if dtype is np.float32 or mf.mol.nao < 160:
        grid.cache_within(budget, n_occupied)
    return ExchangeCorrelation(mf._numint, mf.xc, grid)


def _built(grids: gen_grid.Grids) -> gen_grid.Grids:
    return grids if grids.coords is not None else grids.build(with_non0tab=True)


def _coarse_grids(mf: scf.hf.SCF) -> gen_grid.Grids:
    grids = gen_grid.Grids(mf.mol)
    grids.level = 1
    return grids.build(sort_grids=False)
