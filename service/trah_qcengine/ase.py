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
from trah_qcengine.input.job import read_job
from trah_qcengine.input.plan import plan_job
from trah_qcengine.resources import checked_resources
from trah_schemas.moments import spin_from_moments

_NOT_KEYWORDS = ("method", "basis", "charge", "multiplicity")
# In ångström. Atoms that have all moved by less carry their state along; others are searched anew.
_NEARBY = 0.5
# With any of these the user has named the state, and the moments' pattern has no say.
_STATE_KEYWORDS = ("broken_symmetry", "local_spins", "target_state")
# In Bohr magnetons: more than this off their common axis is no rounding.
_COLLINEAR = 1e-3


class Trah(Calculator):
    """Further arguments are a job's keywords. `report` is that of the last geometry.

    Without `charge` and `multiplicity`, they follow from the atoms' initial charges and magnetic moments. Opposed
    moments start a broken-symmetry state.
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
        # A job has no more β than α electrons, so its state may be the mirror image of the moments.
        spins = np.array(self.report.mulliken_spins)
        sign = -1 if spins @ _moments(self.atoms) < 0 else 1
        self.results |= {"charges": np.array(self.report.mulliken_charges), "magmoms": sign * spins}
        self.results["magmom"] = float(sign * self._solved.plan.mol.spin)
        if "forces" in properties:
            self.results["forces"] = -nuclear_gradient(self._solved.plan.mf, solution) * units.Hartree / units.Bohr

    def _solve(self, last: Solved | None) -> Solved:
        attempt = Attempt(checked_resources(None, None, None))
        try:
            job, warnings = self._job(self.atoms)
            plan = plan_job(read_job(job)[0], attempt.resources.memory_mb)
            plan.warnings.extend(warnings)
            if last and np.abs(plan.mol.atom_coords() - last.plan.mol.atom_coords()).max() * units.Bohr < _NEARBY:
                return converged(plan.following(last.solution.occupied), attempt, last.experience)
            return converged(plan, attempt)
        except errors.InputError as error:
            raise InputError(str(error)) from None
        except NotConvergedError as error:
            raise SCFError(str(error)) from None

    def _job(self, atoms: Any) -> tuple[dict[str, Any], list[str]]:
        """The job, and warnings about what it leaves out."""
        if atoms.pbc.any():
            raise InputError("trah computes molecules: set pbc=False")
        method, basis, charge, multiplicity = (self.parameters[name] for name in _NOT_KEYWORDS)
        keywords = {name: value for name, value in self.parameters.items() if name not in _NOT_KEYWORDS}
        charge = round(atoms.get_initial_charges().sum()) if charge is None else charge
        moments, n_electrons = _moments(atoms), int(atoms.numbers.sum() - charge)
        of_moments, pattern = spin_from_moments(moments.tolist(), n_electrons)
        warnings = []
        if multiplicity is None and of_moments is None and round(moments.sum()):
            warnings.append(
                f"The initial magnetic moments add up to {moments.sum():g}, which {n_electrons} electrons cannot have, "
                "so the multiplicity is the lowest. Give multiplicity for another."
            )
        if pattern and (rival := _rival_of_pattern(keywords, multiplicity not in (None, of_moments))):
            pattern = {}
            warnings.append(f"The opposed initial magnetic moments were not used, because of the given {rival}.")
        molecule = {
            "symbols": atoms.get_chemical_symbols(),
            "geometry": atoms.positions / units.Bohr,
            "molecular_charge": charge,
            "molecular_multiplicity": of_moments if multiplicity is None else multiplicity,
        }
        model = {"method": method, "basis": basis}
        return {"molecule": molecule, "driver": "energy", "model": model, "keywords": keywords | pattern}, warnings


def _moments(atoms: Any) -> np.ndarray:
    """One number for each atom. Vectors count along their common axis."""
    moments = atoms.get_initial_magnetic_moments()
    if not np.isfinite(moments).all():
        raise InputError("the initial magnetic moments must be finite numbers")
    if moments.ndim == 1:
        return moments
    axis = np.linalg.svd(moments)[2][0]
    axis *= np.sign(axis[np.abs(axis).argmax()])
    if np.abs(moments - np.outer(moments @ axis, axis)).max() > _COLLINEAR:
        raise InputError("trah computes collinear spins: give initial magnetic moments along one axis")
    return moments @ axis


def _rival_of_pattern(keywords: dict[str, Any], has_other_multiplicity: bool) -> str | None:
    """The argument that asks for another state than the pattern of moments does."""
    given = {name.lower(): value for name, value in keywords.items() if value is not None}
    if has_other_multiplicity:
        return "multiplicity"
    if str(given.get("reference")).strip().lower().startswith("r"):
        return "reference"
    return next((name for name in _STATE_KEYWORDS if name in given), None)
