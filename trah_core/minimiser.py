"""From start orbitals to a verified minimum: descend, look at the Hessian, leave the saddle point, and again.

All of that is done on the model first. The exact energy then only polishes, and confirms.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from trah_core import stability
from trah_core.descent import Descent, descend
from trah_core.diis import iterate
from trah_core.hessian import HessianLevel
from trah_core.optimizer.preconditioner import Memory
from trah_core.orbitals import Orbitals
from trah_core.stability import Spectrum
from trah_core.surface import Point
from trah_core.surfaces import Surfaces
from trah_core.trace import Trace
from trah_schemas.solver_options import SolverOptions

# Each one lowers the energy, so only a fault could reach this.
_MOST_SADDLES = 50


@dataclass(frozen=True)
class Outcome:
    point: Point
    converged: bool
    spectrum: Spectrum | None = None
    followed: int = 0
    memory: Memory = Memory()


class Minimiser:
    def __init__(self, surfaces: Surfaces, options: SolverOptions, trace: Trace) -> None:
        self.surfaces, self.options, self.trace = surfaces, options, trace
        self.random = np.random.default_rng([options.seed, 1])
        self._follows = options.stability == "follow"

    def run(self, orbitals: Orbitals, note: str) -> Outcome:
        return self.polish(self.explore(orbitals, note))

    def resume(self, orbitals: Orbitals, note: str) -> Outcome:
        """For orbitals that may be converged already, which the model's own minimum would pull away."""
        point = self.surfaces.exact.at(orbitals)
        if self.surfaces.model is not None and point.gradient_norm > 0.01:
            return self.run(orbitals, note)
        return self._settle(self._descend(point, note), Outcome(point, False))

    def explore(self, orbitals: Orbitals, note: str, near: Point | None = None) -> Outcome:
        """A minimum of the cheapest surface. Model energies compare well only if one is built from `near` the other."""
        point = (self.surfaces.cheapest if self.options.solver == "trah" else self.surfaces.exact).at(orbitals, near)
        return self._settle(self._descend(point, note), Outcome(point, False))

    def polish(self, rough: Outcome) -> Outcome:
        """The minimum of the exact energy next to one that `explore` found."""
        if rough.point.surface.exact:
            return rough
        point = self.surfaces.exact.at(rough.point.orbitals)
        memory = rough.memory.carried(lambda vectors: point.carry(vectors, rough.point), 0.0)
        return self._settle(self._descend(point, "the exact energy, from the model's minimum", memory=memory), rough)

    def external_stability(self, point: Point) -> Spectrum:
        return stability.analyse(point, self.surfaces.hessians, self.random, triplet=True)

    def _levels(self, point: Point) -> list[HessianLevel]:
        return self.surfaces.hessians if point.surface.exact else self.surfaces.hessians[:1]

    def _descend(
        self, point: Point, note: str, memory: Memory | None = None, downhill: np.ndarray | None = None
    ) -> Descent:
        if self.options.solver != "trah":
            return Descent(*iterate(point, self.options, self.trace, note, downhill), Memory())
        return descend(point, self._levels(point), self.options, self.trace, note, memory=memory, downhill=downhill)

    def _settle(self, descent: Descent, earlier: Outcome) -> Outcome:
        """Analyse where a descent ended, and leave it for as long as it is a saddle point."""
        followed, exact = earlier.followed, descent.point.surface.exact
        while True:
            point = descent.point
            outcome = Outcome(point, descent.converged, None, followed, descent.memory)
            if not descent.converged or self.options.stability == "off" or not (exact or self._follows):
                return outcome
            spectrum = self._analyse(descent, earlier, stop_if_unstable=self._follows)
            earlier = outcome = replace(outcome, spectrum=spectrum, memory=spectrum.memory)
            if not (self._follows and len(spectrum.downhill)) or followed >= _MOST_SADDLES:
                break
            lowest = spectrum.values[~spectrum.is_zero_mode][0]
            note = f"leaving a saddle point with eigenvalue {lowest:.2e}"
            descent = self._descend(point, note, spectrum.memory, spectrum.downhill)
            if descent.converged and not descent.point.value < point.value - (1e-11 if exact else 1e-6):
                break
            followed += 1
        if exact and not spectrum.complete:
            return replace(outcome, spectrum=self._analyse(Descent(point, True, spectrum.memory), outcome, False))
        return outcome

    def _analyse(self, descent: Descent, earlier: Outcome, stop_if_unstable: bool) -> Spectrum:
        point, known = descent.point, None
        if earlier.spectrum is not None and earlier.spectrum.complete and len(earlier.spectrum.values):
            moved = np.linalg.norm(point.density - earlier.point.density)
            if moved < 0.05:
                known = point.carry(earlier.spectrum.vectors, earlier.point)
        return stability.analyse(
            point,
            self._levels(point),
            self.random,
            known=known,
            memory=descent.memory,
            stop_if_unstable=stop_if_unstable,
        )
