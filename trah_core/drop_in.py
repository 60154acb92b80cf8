"""The second door: a PySCF object whose every SCF is ours, also in scanners, optimisers and methods on top."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from pyscf import lib, scf

from trah_core.converge.experience import Experience
from trah_core.errors import InputError
from trah_core.interop.recognition import energy_object
from trah_core.solution import Solution
from trah_core.solver import solve_and_learn
from trah_schemas.solver_options import SolverOptions


def wrap(mf: scf.hf.SCF, **keywords: Any) -> scf.hf.SCF:
    """A copy of `mf` whose `kernel` is `solve` with these keywords. Its `solution` is that of the last run."""
    options = SolverOptions.model_validate(keywords)
    wrapped = energy_object(mf).copy()
    wrapped._options, wrapped._experience, wrapped.solution = options, None, None
    return wrapped if isinstance(wrapped, Trah) else lib.set_class(wrapped, (Trah, type(wrapped)))


class Trah:
    __name_mixin__ = "TRAH"
    _keys = frozenset({"solution"})

    solution: Solution | None
    _options: SolverOptions
    _experience: Experience | None

    def scf(self: Any, dm0: np.ndarray | None = None, **unknown: Any) -> float:
        """The first run searches. As in PySCF, a later one goes on from the orbitals that the object holds."""
        if unknown := {name: value for name, value in unknown.items() if name != "dump_chk"}:
            raise InputError(min(unknown), "is not an argument of kernel; give the solver's keywords to wrap")
        if dm0 is None and self.mo_coeff is not None and self.mo_occ is not None:
            dm0 = self.make_rdm1()
        if dm0 is None and str(self.init_guess).lower().startswith("chk"):
            dm0 = self.get_init_guess(self.mol, self.init_guess)
        options = self._options
        if dm0 is not None and self.solution is not None and self.solution.converged:
            options = options.following()
        if "g_convergence" not in options.model_fields_set:
            # A script that asks for more than our default gets it. PySCF's gradient is half of ours.
            asked = 2 * (self.conv_tol_grad or math.sqrt(self.conv_tol))
            options = options.model_copy(update={"g_convergence": float(np.clip(asked, 1e-10, options.g_convergence))})
        # Other orbitals than the last run's have other modes, and get the whole stability analysis.
        is_moved = self.solution and not np.array_equal(
            self.solution.occupied.mol.atom_coords(), self.mol.atom_coords()
        )
        experience = self._experience if is_moved else None
        self.solution, self._experience = solve_and_learn(self, options, dm0=dm0, experience=experience)
        lib.logger.note(
            self, "converged SCF energy = %.15g" if self.converged else "SCF NOT converged: %.15g", self.e_tot
        )
        for warning in self.solution.report.warnings:
            lib.logger.warn(self, "%s", warning)
        return self.e_tot

    def kernel(self: Any, dm0: np.ndarray | None = None, **unknown: Any) -> float:
        return self.scf(dm0, **unknown)
