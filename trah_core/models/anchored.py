"""A rough surface that agrees with a better one at one point, in its energy and in its Fock matrix.

Its error then counts only times the square of the density's change from there.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from trah_core.energy.surface import Point
from trah_core.energy.terms.term import Component, Contribution, Occupied, Term, spin_weight


@dataclass(frozen=True)
class _Tangent:
    """A term that is linear in the density."""

    anchor: Contribution
    component: Component = "two_electron"

    def evaluate(self, occupied: Occupied, density: np.ndarray, previous: Contribution | None) -> Contribution:
        change = spin_weight(density) * float(np.sum((density - self.anchor.density) * self.anchor.potential))
        return Contribution(self.anchor.energy + change, self.anchor.potential, density)

    def response(self, occupied: Occupied, triplet: bool) -> None:
        return None


def anchored(terms: list[Term], point: Point) -> Point:
    """`point` on such a surface of `terms`."""
    rough = replace(point.surface, terms=terms).at(point.orbitals)
    missing = Contribution(
        point.value - rough.value,
        point.fock - point.force.potential - rough.fock + rough.force.potential,
        point.density,
    )
    surface = replace(point.surface, terms=[*terms, _Tangent(missing)])
    return Point(surface, point.orbitals, point.fock, [*rough.contributions, missing], point.force)
