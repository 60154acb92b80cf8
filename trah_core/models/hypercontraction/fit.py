"""Fits Z of (μν|κλ) ≈ Σ X(g,μ) X(g,ν) Z(g,h) X(h,κ) X(h,λ), with X the basis functions at points g.

Least squares against the fitted integrals B gives Z = W Wᵀ (Parrish, Hohenstein, Martínez and Sherrill, J. Chem. Phys.
137, 224106 (2012)). Over all pairs μν that would cost the fourth power of the size. Here the pairs are those of n
random combinations of the weighted functions, with n² a few times the number of points. With U their values:

    (U Uᵀ)² W = E,      E(g,P) = Σ_ab U(g,a) U(g,b) B(ab,P)
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyscf import gto

from trah_core.energy.terms.fitted_integrals import SLAB_WIDTH, FittedIntegrals, Slab, metric_factors, shell_ranges
from trah_core.energy.terms.pairs import Pairs, ThreeCentreIntegrals
from trah_core.models.hypercontraction.tiles import Cholesky, blocks
from trah_core.precision import narrowed
from trah_core.progress import announce, counted
from trah_core.resources import in_parallel

# With 2.5 pairs a point, the fit's error is about a third above that of all pairs.
_PAIRS_PER_POINT = 2.5
# Added to the unit diagonal. Below it W would swing so far that single precision lost its sums.
_RIDGE = 1e-9
# Forming the products U U pays only if they meet this many fitting functions.
_WIDTH_AT_ONCE = 900
_POINTS_AT_ONCE = 256


@dataclass(frozen=True)
class Source:
    """Three-centre integrals by slabs, which need not be stored nor have the metric applied."""

    pairs: Pairs
    slabs: Sequence[Any]
    width: int
    """The fitting functions of all slabs."""
    use: Callable[[Any, Callable[[np.ndarray, np.ndarray], Any]], Any]
    """Calls a function with one slab's values (pairs, P), and the free atoms' fitted density over its P."""
    with_metric: Callable[[np.ndarray], np.ndarray]
    dtype: type
    """Single precision is enough once the metric is in the integrals."""


def stored_source(integrals: FittedIntegrals, atoms: np.ndarray, dtype: type) -> Source:
    packed = integrals.pairs.packed(atoms[None])[0]

    def use(slab: Slab, function: Callable[[np.ndarray, np.ndarray], Any]) -> Any:
        with slab.opened() as values:
            return function(values, packed @ values)

    return Source(
        integrals.pairs,
        integrals.slabs,
        sum(slab.width for slab in integrals.slabs),
        use,
        lambda projections: projections,
        dtype,
    )


def direct_source(mol: gto.Mole, auxmol: gto.Mole, omega: float, pairs: Pairs, atoms: np.ndarray) -> Source:
    """`atoms` is a density with no element between two atoms."""
    integrals, offsets = ThreeCentreIntegrals(mol, auxmol, omega, pairs), auxmol.ao_loc_nr()
    factors = metric_factors(auxmol, omega)

    def of_atom(extent: np.ndarray) -> np.ndarray:
        shells, own = (int(extent[0]), int(extent[1])), slice(*extent[2:])
        return np.tensordot(integrals.between(shells, shells, (0, auxmol.nbas)), atoms[own, own], 2)

    potentials = sum(in_parallel(of_atom, [extent for extent in mol.aoslice_by_atom() if extent[1] > extent[0]]))
    fitted = np.zeros(auxmol.nao)
    for factor in factors:
        fitted[: len(factor)] += factor @ (potentials[: len(factor)] @ factor)  # type: ignore[index]

    def use(shells: tuple[int, int], function: Callable[[np.ndarray, np.ndarray], Any]) -> Any:
        values = np.zeros((pairs.size + 1, offsets[shells[1]] - offsets[shells[0]]))
        for index, group in enumerate(pairs.groups):
            values[group.own] = integrals.of_group(index, shells).T
        return function(values, fitted[offsets[shells[0]] : offsets[shells[1]]])

    def with_metric(projections: np.ndarray) -> np.ndarray:
        width = sum(factor.shape[1] for factor in factors)

        def apply(rows: slice) -> None:
            projections[rows, :width] = np.hstack([projections[rows, : len(factor)] @ factor for factor in factors])

        list(in_parallel(apply, blocks(len(projections), _POINTS_AT_ONCE)))
        return projections[:, :width]

    return Source(
        pairs, shell_ranges(offsets, 0, auxmol.nbas, SLAB_WIDTH // 2), auxmol.nao, use, with_metric, np.float64
    )


class Fit:
    def __init__(self, values: np.ndarray, weights: np.ndarray) -> None:
        """`values` is X, which gets a scale. The columns of `weights` are the functions that matter."""
        count = min(weights.shape[1], int(np.sqrt(2 * _PAIRS_PER_POINT * len(values))))
        self._sample = weights @ np.linalg.qr(np.random.default_rng(0).standard_normal((weights.shape[1], count)))[0]
        sampled = values @ self._sample
        norms = np.linalg.norm(sampled, axis=1, keepdims=True)
        self.values, self._sampled = narrowed(values / norms, np.float32), sampled / norms
        self._first, self._second = np.tril_indices(count)

    def projections(self, source: Source) -> tuple[np.ndarray, np.ndarray]:
        """E, and the Coulomb matrix of the free atoms."""
        twice_off_diagonal: np.ndarray = np.where(self._first == self._second, 1, 2).astype(source.dtype)[:, None]
        sample = narrowed(self._sample, source.dtype)

        def transformed(values: np.ndarray, fitted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            half = source.pairs.half_transformed(narrowed(values, source.dtype), sample)
            both = (sample.T @ half.reshape(len(half), -1)).reshape(-1, *half.shape[1:])
            return both[self._first, self._second] * twice_off_diagonal, np.dot(values, fitted)

        result: np.ndarray = np.empty((len(self._sampled), source.width), source.dtype)
        coulomb = np.zeros(source.pairs.size + 1)
        groups = blocks(len(source.slabs), -(-_WIDTH_AT_ONCE * len(source.slabs) // source.width))
        done = 0
        for slabs in counted("the model's integrals", groups, len(groups)):
            each, potentials = zip(*in_parallel(lambda s: source.use(s, transformed), source.slabs[slabs]), strict=True)
            coulomb += sum(potentials)
            together = np.hstack(each)
            del each
            self._at_points(together, result[:, done : (done := done + together.shape[1])])
        return source.with_metric(result), source.pairs.unpacked(coulomb)

    def factors(self, projections: list[np.ndarray], n_rough: int) -> tuple[list[np.ndarray], list[np.ndarray]]:
        """W of each E in single precision: for all points, and for about the first `n_rough` alone."""
        announce("the model's fit")

        def gram(rows: slice, columns: slice) -> np.ndarray:
            tile = (self._sampled[rows] @ self._sampled[columns].T) ** 2
            return tile + _RIDGE * np.eye(len(tile)) if rows == columns else tile

        factor = Cholesky(len(self.values), gram)
        whole, rough = ([factor.solved(each, count) for each in projections] for count in (len(self.values), n_rough))
        return whole, rough

    def _at_points(self, transformed: np.ndarray, out: np.ndarray) -> None:
        def of_points(rows: slice) -> None:
            sampled = narrowed(np.ascontiguousarray(self._sampled[rows].T), transformed.dtype.type)
            products = sampled[self._first]
            products *= sampled[self._second]
            out[rows] = products.T @ transformed

        list(in_parallel(of_points, blocks(len(self._sampled), _POINTS_AT_ONCE)))
