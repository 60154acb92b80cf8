"""Which terms make up the exact energy of a PySCF object, its cheap model, and the Hessians from cheap to exact."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from trah_core.energy.constraints.constraint import Constraint
from trah_core.energy.hessian import HessianLevel
from trah_core.energy.surface import Point, Surface
from trah_core.energy.system import System
from trah_core.energy.terms.grid import built
from trah_core.energy.terms.term import Term
from trah_core.energy.terms.total_density import NonlocalCorrelation, Solvent
from trah_core.energy.terms.xc import ExchangeCorrelation
from trah_core.models import stand_ins
from trah_core.models.anchored import anchored
from trah_core.models.two_electron import two_electron_terms
from trah_core.progress import announce
from trah_core.resources import MemoryBudget
from trah_schemas.report import Counts

# Below this many basis functions, a sketch of the Hessian costs as much to make as it saves.
_SKETCHED_BASIS = 150
# From this many on a scout's builds cost more than its steps' other work, and repay a rougher surface.
_SCOUTED_ON_SKETCH = 300
# Past this many, a grid is used too few times to repay the memory for its values.
_CACHED_GRID_BASIS = 200
# From this many on, a product with the exact integrals or the full grid costs as much as twenty of the model's.
_DEAR_BASIS = 220
# The memory for the values on the sketch's grid, beside that for the model's.
_SKETCH_GRID_SHARE = 0.35
_GRID_CUTOFF = 1e-11
# Of each point and channel: a GGA's variables and potential, at the three determinants that a descent holds.
_BYTES_TO_INCREMENT = 192
# Screening follows a tighter gradient tolerance, and never a looser one. Single precision serves down to the second.
_USUAL_TOLERANCE, _TIGHTEST_INCREMENTAL = 1e-6, 1e-7


@dataclass(frozen=True)
class Ladder:
    exact: Surface
    model: Surface | None
    hessians: list[HessianLevel]
    """From the model's own to the exact one."""
    make_sketches: Callable[[], list[HessianLevel]] = list
    _sketched: dict[Point, Point] = field(default_factory=dict, init=False)
    """Of the last point that was asked for: a search's lowest state, which seldom changes."""

    @cached_property
    def scouting(self) -> list[HessianLevel]:
        """The sketch, which for the many steps of a search is worth making at any size."""
        return self.make_sketches()

    @property
    def sketches(self) -> list[HessianLevel]:
        """Rougher still: to steer on the model, and to find the eigenvectors that the others then confirm."""
        return self.scouting if self.exact.system.mol.nao >= _SKETCHED_BASIS else []

    @property
    def cheapest(self) -> Surface:
        return self.model or self.exact

    def held_by(self, constraint: Constraint) -> Ladder:
        model = self.model and replace(self.model, constraint=constraint)
        return Ladder(replace(self.exact, constraint=constraint), model, self.hessians, lambda: self.scouting)

    def sketched_near(self, point: Point) -> Point | None:
        """The same point on a surface of the sketch's terms, or None where that does not pay."""
        if self.exact.system.mol.nao < _SCOUTED_ON_SKETCH or point.surface.exact or not self.scouting:
            return None
        if point not in self._sketched:
            self._sketched.clear()
            self._sketched[point] = anchored(self.scouting[0].terms, point)
        return self._sketched[point]


def build_ladder(
    system: System,
    hessian: str,
    budget: MemoryBudget,
    counts: Counts,
    g_convergence: float = _USUAL_TOLERANCE,
    is_carried: bool = False,
) -> Ladder:
    """`hessian` and `g_convergence` are the keywords. Terms are made in the order in which memory helps them.

    `is_carried` says that the start is the converged state of a geometry close by.
    """
    mf = system.mf
    hessian = hessian if system.has_basis and system.layout.size > 0 else "exact"
    tolerance = min(g_convergence, _USUAL_TOLERANCE)
    has_xc = system.is_kohn_sham and mf._numint._xc_type(mf.xc) != "HF"
    coarse = stand_ins.model_xc(system, level=1) if has_xc and hessian != "exact" else None
    coarse_bytes = coarse.cache_bytes(budget) if coarse else 0
    sketch_bytes = _SKETCH_GRID_SHARE * coarse_bytes * (system.mol.nao >= _SKETCHED_BASIS)
    jk = two_electron_terms(system, hessian, budget, tolerance, is_carried, coarse_bytes + sketch_bytes)
    with budget.holding_back(sketch_bytes):
        model_xc = [_cached(coarse, budget)] if coarse else []
        exact_xc = [_exact_xc(system, budget, tolerance)] if has_xc else []
    vv10: list[Term] = [NonlocalCorrelation(mf, built(mf.nlcgrids))] if system.is_kohn_sham and mf.do_nlc() else []
    solvent: list[Term] = [Solvent(mf.with_solvent)] if getattr(mf, "with_solvent", None) else []

    def level(name: str, terms: list[Term], error: float) -> HessianLevel:
        """Without the VV10 kernel, which is small and costs the square of the grid."""
        return HessianLevel(name, [*terms, *solvent], error, counts)

    exact = Surface(system, [jk.exact, *exact_xc, *vv10, *solvent], True, counts)
    hessians = []
    if model_xc:
        hessians.append(level("a coarse grid", [jk.rounded or jk.model, *model_xc], stand_ins.COARSE_GRID_ERROR))
    elif jk.rounded:
        hessians.append(level("single precision", [jk.rounded], stand_ins.SINGLE_ERROR))
    if jk.model is not jk.exact or (vv10 and model_xc):
        error = max(jk.error, stand_ins.FITTING_ERROR) if vv10 else jk.error
        hessians.append(level("the full grid", [jk.model, *exact_xc], error))
    is_dear = system.mol.nao >= _DEAR_BASIS and jk.model_is_far_cheaper
    if is_dear and not vv10 and (nearly_exact := jk.nearly_exact(system)):
        name, term, error = nearly_exact
        hessians.append(replace(level(name, [term, *exact_xc], error), is_model=False))
    hessians.append(HessianLevel("exact products", exact.terms, 0.0, counts))
    if is_dear:
        hessians[1:] = [replace(each, guide=hessians[0]) for each in hessians[1:]]
    if jk.model is jk.exact and not model_xc:
        return Ladder(exact, None, hessians)

    def sketches() -> list[HessianLevel]:
        # The kernels of meta-GGAs vary too fast for the coarsest grid.
        is_smooth = model_xc and mf._numint._xc_type(mf.xc) != "MGGA"
        terms = [jk.sketch, *([_cached(stand_ins.model_xc(system, level=0), budget)] if is_smooth else model_xc)]
        return [] if terms == hessians[0].terms[: len(terms)] else [level("a sketch", terms, stand_ins.SKETCH_ERROR)]

    model_vv10 = [stand_ins.model_vv10(system)] if vv10 else []
    return Ladder(
        exact, Surface(system, [jk.model, *model_xc, *model_vv10, *solvent], False, counts), hessians, sketches
    )


def _exact_xc(system: System, budget: MemoryBudget, tolerance: float) -> Term:
    is_small = system.mol.nao < _CACHED_GRID_BASIS
    incremental = not is_small and tolerance >= _TIGHTEST_INCREMENTAL and stand_ins.precision(system) is np.float32
    announce("the grid")
    grids = built(system.mf.grids)
    incremental = incremental and budget.claim(_BYTES_TO_INCREMENT * len(system.layout.channels) * len(grids.weights))
    term = ExchangeCorrelation(system.mf, grids, np.float64, _GRID_CUTOFF, incremental)
    return _cached(term, budget) if is_small else term


def _cached(term: ExchangeCorrelation, budget: MemoryBudget) -> Term:
    term.cache_within(budget)
    return term
