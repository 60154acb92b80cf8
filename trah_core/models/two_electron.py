"""Which integrals give Coulomb and exchange in the exact energy and in its model, by their predicted cost."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from pyscf import df, gto, lib, scf, sgx

from trah_core.energy.free_atoms.density import atomic_density_factor
from trah_core.energy.system import System
from trah_core.energy.terms.coulomb_exchange import CoulombExchange, FourCentre, exchange_kernels, range_parameters
from trah_core.energy.terms.direct import DirectCoulomb, Screened, Seminumerical
from trah_core.energy.terms.fitted import Fitted, fitted_term
from trah_core.energy.terms.pairs import EXACT_PAIRS, Pairs
from trah_core.energy.terms.primitives import with_merged_shells
from trah_core.energy.terms.term import Term
from trah_core.hamiltonian.quiet import is_from_job
from trah_core.models import stand_ins
from trah_core.models.hypercontraction.fit import direct_source, stored_source
from trah_core.models.hypercontraction.term import Hypercontracted
from trah_core.progress import announce
from trah_core.resources import MemoryBudget

# Up to this many basis functions, stored four-centre integrals are as cheap as fitted ones.
_SMALL_BASIS = 50
# Up to this many, a product with sorted four-centre integrals in single precision is the cheaper one.
_SORTED_BASIS = 110
# Below this many, fitted integrals take too little memory to be worth counting.
_COUNTED_BASIS = 150
_MODEL_PAIRS = 1e-7
# In operations. From here on the 60 products of an easy molecule repay hypercontraction, and so do a metal's hundreds.
_DEAR_PRODUCT, _DEAR_PRODUCT_WITH_METAL = 5e9, 2e9
# A state that is carried from the last geometry takes only about 20.
_DEAR_PRODUCT_IF_CARRIED = 2e10
# It often takes a third exact build where fitting takes two, which matters unless that build is fitted too.
_FOR_A_DEAR_BUILD = 6
# What an interpolation point must add, for about 10 and 13 points a function. More repay only a dear exact build.
_POINTS_IF_FITTED, _POINTS_IF_DEAR = 1e-6, 3e-7
_FITTING_PER_FUNCTION, _POINTS_PER_FUNCTION = 5, 13
# Of each point while the model is made, mostly in the threads' blocks.
_BUFFER_BYTES_PER_POINT = 30_000
# Fitting errors of a potential are far smaller than this, in hartree.
_OTHER_INTEGRALS = 0.05


@dataclass(frozen=True)
class TwoElectron:
    exact: Term
    model: Term
    """`exact` itself where nothing is cheaper."""
    rounded: Term | None = None
    """The exact integrals in single precision, for products alone."""

    @property
    def error(self) -> float:
        """Of the model's low eigenvalues."""
        if isinstance(self.model, Hypercontracted):
            return stand_ins.HYPERCONTRACTION_ERROR
        is_copy = isinstance(self.exact, Fitted | DirectCoulomb) and isinstance(self.model, Fitted)
        return stand_ins.ROUNDING_ERROR if is_copy else stand_ins.FITTING_ERROR

    @property
    def model_is_far_cheaper(self) -> bool:
        """A copy of fitted exchange in single precision saves only half."""
        is_copy = isinstance(self.exact, Fitted) and isinstance(self.model, Fitted) and bool(self.exact.exchange)
        return self.model is not self.exact and not is_copy

    def nearly_exact(self, system: System) -> tuple[str, Term, float] | None:
        """The exact integrals at about half the cost of a product: the name, the term and its error."""
        if isinstance(self.exact, FourCentre | DirectCoulomb | Seminumerical):
            return "screened integrals", Screened(self.exact), stand_ins.SCREENING_ERROR
        if isinstance(self.exact, Fitted) and self.exact.exchange and stand_ins.precision(system) is np.float32:
            return "single precision", self.exact.rounded(), stand_ins.ROUNDING_ERROR
        return None

    @property
    def sketch(self) -> Term:
        return self.model.sketch() if isinstance(self.model, Hypercontracted) else self.rounded or self.model


def two_electron_terms(
    system: System, hessian: str, budget: MemoryBudget, tolerance: float, is_carried: bool, grid_bytes: float
) -> TwoElectron:
    """Says what the job needs before it computes an integral. The model's grids would like to cache `grid_bytes`."""
    plan = _Plan(system, hessian != "exact", budget, is_carried, grid_bytes)
    announce(plan.needs())
    with budget.holding_back(plan.for_grids):
        exact = plan.exact(tolerance)
    is_small = system.mol.nao <= _SMALL_BASIS and isinstance(exact, FourCentre | Fitted)
    if hessian == "exact" or (hessian == "auto" and is_small):
        return TwoElectron(exact, exact)
    # A metal takes hundreds of products, and its fitting basis is large.
    is_worth_sorting = hessian == "auto" and system.metals and system.mol.nao <= _SORTED_BASIS
    if is_worth_sorting and isinstance(exact, FourCentre) and (rounded := exact.rounded()):
        return TwoElectron(exact, exact, rounded)
    model = plan.model(exact)
    return TwoElectron(exact, model if _stands_for(model, exact, system) else exact)


class _Plan:
    def __init__(
        self, system: System, wants_model: bool, budget: MemoryBudget, is_carried: bool, grid_bytes: float
    ) -> None:
        self._system, self._wants_model, self._budget, self._grid_bytes = system, wants_model, budget, grid_bytes
        self._kernels = exchange_kernels(system.mf)
        self._is_fitted = _is_plainly_fitted(system.mf)
        # Without room for its set-up the model is fitted, and may spill.
        self._hypercontracts = wants_model and self._hypercontraction_pays(is_carried)
        self._hypercontracts = self._hypercontracts and budget.claim_with_set_up(*self._hypercontraction_bytes())
        # The grids' values serve hundreds of products. Beside hypercontraction, fitted integrals are read four times.
        self.for_grids = min(grid_bytes, max(0.0, budget.free)) * self._hypercontracts
        # Coulomb alone is better computed again than read back from a disk. The model's copy takes half as much again.
        self._stores_exact = self._is_fitted and (
            bool(self._kernels) or not wants_model or 1.5 * self._fitted_bytes(exact=True) <= max(0.0, budget.free)
        )

    def needs(self) -> str:
        free, fitted = max(0.0, self._budget.free), 0.0
        kept, at_first = self._hypercontraction_bytes() if self._hypercontracts else (0.0, 0.0)
        if self._stores_exact or (self._wants_model and not self._hypercontracts):
            fitted = self._fitted_bytes(self._stores_exact)
        in_memory = min(fitted, free - self.for_grids)
        peak = in_memory + max(self._budget.workspace + kept + min(self._grid_bytes, free - in_memory), at_first)
        scratch = f"{(fitted - in_memory) / 2**30:.1f} GiB of" if fitted > in_memory else "no"
        threads = self._budget.threads
        fewer = f"; more memory would let it use more than {threads} of its cores" * (threads < lib.num_threads())
        return f"needs about {peak / 2**30 + 0.05:.1f} GiB of memory, and {scratch} scratch{fewer}"

    def exact(self, tolerance: float) -> Term:
        mf = self._system.mf
        if getattr(mf.get_jk, "__func__", None) in (scf.hf.RHF.get_jk, scf.uhf.UHF.get_jk) and not mf.mol.omega:
            return FourCentre(mf, len(self._system.overlap), self._budget, tolerance)
        if self._stores_exact:
            return fitted_term(mf.mol, self._auxmol, self._kernels, self._exact_pairs, np.float64, self._budget)
        if self._is_fitted:
            return DirectCoulomb(mf, tolerance)
        if isinstance(getattr(mf, "with_df", None), sgx.SGX):
            # PySCF's own loop starts on a coarser grid and ends on this one.
            mf.build()
            mf.with_df.build(level=mf.with_df.grids_level_f)
            if is_from_job(mf):
                return Seminumerical(mf, tolerance)
        return CoulombExchange(mf)

    def model(self, exact: Term) -> Term:
        system, mol, dtype = self._system, self._system.mol, stand_ins.precision(self._system)
        if isinstance(exact, Fitted) and not self._hypercontracts:
            return exact.narrowed(dtype, self._budget)
        if isinstance(exact, Fitted):
            return Hypercontracted(
                system, lambda omega, atoms: stored_source(exact.integrals[omega], atoms), _POINTS_IF_FITTED
            )
        auxmol, pairs = self._auxmol, self._model_pairs
        if not self._hypercontracts:
            return fitted_term(mol, auxmol, self._kernels, pairs, dtype, self._budget)
        return Hypercontracted(
            system, lambda omega, atoms: direct_source(mol, auxmol, omega, pairs, atoms), _POINTS_IF_DEAR
        )

    @cached_property
    def _auxmol(self) -> gto.Mole:
        mf = self._system.mf
        return with_merged_shells(
            df.make_auxmol(mf.mol, mf.with_df.auxbasis) if self._is_fitted else stand_ins.model_fitting_basis(mf.mol)
        )

    @cached_property
    def _exact_pairs(self) -> Pairs:
        return Pairs(self._system.mol, EXACT_PAIRS)

    @cached_property
    def _model_pairs(self) -> Pairs:
        return Pairs(self._system.mol, _MODEL_PAIRS)

    def _fitted_bytes(self, exact: bool) -> float:
        if self._system.mol.nao < _COUNTED_BASIS:
            return 0.0
        per_function = 8 * self._exact_pairs.size if exact else 4 * self._model_pairs.size
        return per_function * self._auxmol.nao * len(range_parameters(self._kernels))

    def _hypercontraction_pays(self, is_carried: bool) -> bool:
        """By the predicted cost of a fitted product, which hypercontraction cuts to a fifth or less.

        Fitted Coulomb alone is cheaper still, until its integrals have to be read from a disk.
        """
        if not self._kernels:
            fitted = self._fitted_bytes(exact=False)
            return fitted > max(0.0, self._budget.free) and fitted > self._hypercontraction_bytes()[0]
        occupied = sum(channel.n_occupied for channel in self._system.layout.channels)
        operations = 2 * _FITTING_PER_FUNCTION * self._system.mol.nao**3 * occupied
        limit = _DEAR_PRODUCT_IF_CARRIED if is_carried else _DEAR_PRODUCT
        limit *= 1 if self._is_fitted else _FOR_A_DEAR_BUILD
        if self._system.metals and not is_carried:
            limit = _DEAR_PRODUCT_WITH_METAL
        return operations > limit

    def _hypercontraction_bytes(self) -> tuple[float, float]:
        """What it keeps (X and half of each Z, in single precision), and the most while it is made (see `fit`)."""
        n_ranges, n_functions = len(range_parameters(self._kernels)), self._system.mol.nao
        points, fitting = _POINTS_PER_FUNCTION * n_functions, self._auxmol.nao
        kept = (2 * n_ranges + 0.6) * points**2 + 4 * points * n_functions
        size = np.dtype(stand_ins.precision(self._system)).itemsize
        transforming, solving = (8 * n_ranges + 2.5 * size) * fitting, 4 * points + 14 * n_ranges * fitting
        return kept, points * (max(transforming, solving) + 8 * n_functions + _BUFFER_BYTES_PER_POINT)


def _is_plainly_fitted(mf: scf.hf.SCF) -> bool:
    is_plain = getattr(mf.get_jk, "__func__", None) is df.df_jk._DFHF.get_jk and type(mf.with_df) is df.DF
    if not is_plain or mf.only_dfj:
        return False
    # Integrals or an auxiliary molecule that are there already may be the user's own.
    return is_from_job(mf) or (mf.with_df._cderi is None and mf.with_df.auxmol is None and not mf.mol.omega)


def _stands_for(model: Term, exact: Term, system: System) -> bool:
    """Integrals that the user has set, or a `get_jk` of their own, need not be those of the basis."""
    mf = system.mf
    if is_from_job(mf) or _is_plainly_fitted(mf) or (isinstance(exact, FourCentre) and mf._eri is None):
        return True
    atoms = atomic_density_factor(system, minimal_basis=True)
    own, fitted = (term.evaluate([atoms], (atoms @ atoms.T)[None], None).potential for term in (exact, model))
    return bool(np.abs(atoms.T @ (own - fitted) @ atoms).max(initial=0) < _OTHER_INTEGRALS)
