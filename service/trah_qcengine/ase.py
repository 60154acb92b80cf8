"""A calculator for the Atomic Simulation Environment (pip install ase)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from ase import Atoms, units
from ase.calculators.calculator import Calculator, InputError, SCFError, all_changes

from trah_core import errors
from trah_core.derivatives import nuclear_gradient
from trah_qcengine.attempt import Attempt
from trah_qcengine.calculation import Solved, converged
from trah_qcengine.failures import NotConvergedError
from trah_qcengine.plan import plan_job
from trah_qcengine.reading import read_job
from trah_qcengine.resources import checked_resources

_NOT_KEYWORDS = ("method", "basis", "charge", "multiplicity")
# In ångström. Atoms that have all moved by less carry their state along; others are searched anew.
_NEARBY = 0.5


class Trah(Calculator):
    """Further arguments are a job's keywords. `report` is that of the last geometry.

    Without `charge` and `multiplicity`, they follow from the atoms' initial charges and magnetic moments.
    """

    implemented_properties = ("energy", "free_energy", "forces", "dipole", "charges", "magmom", "magmoms")  # type: ignore[assignment]
    discard_results_on_any_change = True

    def __init__(
        self,
        method: str,
        basis: str | None = None,
        charge: int | None = None,
        multiplicity: int | None = None,
        **keywords: Any,
    ) -> None:
        self._solved: Solved | None = None
        super().__init__(method=method, basis=basis, charge=charge, multiplicity=multiplicity, **keywords)

    def reset(self) -> None:
        super().reset()
        self._solved = None

    def calculate(
        self,
        atoms: Atoms | None = None,
        properties: Sequence[str] = ("energy",),
        system_changes: Sequence[str] = all_changes,
    ) -> None:
        super().calculate(atoms, properties, system_changes)
        if system_changes or self._solved is None:
            last, self._solved, self.results = self._solved, None, {}
            self._solved = self._solve(last if set(system_changes) <= {"positions"} else None)
        solution = self._solved.solution
        self.report, energy = solution.report, solution.energy * units.Hartree
        self.results |= {"energy": energy, "free_energy": energy, "dipole": solution.dipole * units.Bohr}
        self.results |= {
            "charges": np.array(self.report.mulliken_charges),
            "magmoms": np.array(self.report.mulliken_spins),
        }
        self.results["magmom"] = float(self._solved.plan.mol.spin)
        if "forces" in properties:
            self.results["forces"] = -nuclear_gradient(self._solved.plan.mf, solution) * units.Hartree / units.Bohr

    def _solve(self, last: Solved | None) -> Solved:
        attempt = Attempt(checked_resources(None, None, None))
        try:
            plan = plan_job(read_job(self._job(self.atoms))[0], attempt.resources.memory_mb)
            if last and np.abs(plan.mol.atom_coords() - last.plan.mol.atom_coords()).max() * units.Bohr < _NEARBY:
                return converged(plan.following(last.solution.occupied), attempt, last.experience)
            return converged(plan, attempt)
        except errors.InputError as error:
            raise InputError(str(error)) from None
        except NotConvergedError as error:
            raise SCFError(str(error)) from None

    def _job(self, atoms: Any) -> dict[str, Any]:
        if atoms.pbc.any():
            raise InputError("trah computes molecules: set pbc=False")
        method, basis, charge, multiplicity = (self.parameters[name] for name in _NOT_KEYWORDS)
        unpaired = abs(round(atoms.get_initial_magnetic_moments().sum()))
        molecule = {
            "symbols": atoms.get_chemical_symbols(),
            "geometry": atoms.positions / units.Bohr,
            "molecular_charge": round(atoms.get_initial_charges().sum()) if charge is None else charge,
            "molecular_multiplicity": multiplicity or (unpaired + 1 if unpaired else None),
        }
        keywords = {name: value for name, value in self.parameters.items() if name not in _NOT_KEYWORDS}
        return {
            "molecule": molecule,
            "driver": "energy",
            "model": {"method": method, "basis": basis},
            "keywords": keywords,
        }
