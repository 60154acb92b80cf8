"""What CASSCF, smearing and noncollinear spins do not combine with."""

from __future__ import annotations

from typing import Any

from trah_core.errors import InputError
from trah_core.problems.casscf.sizes import active_electrons
from trah_schemas.keywords import Keywords
from trah_schemas.solver_options import ActiveSize


def check_problem(keywords: Keywords, mf: Any, is_casscf: bool, driver: str) -> None:
    if is_casscf != bool(keywords.active_space):
        cause = 'casscf needs one: {"electrons": 6, "orbitals": 6}, or auto' if is_casscf else "needs the method casscf"
        raise InputError("keywords.active_space", cause)
    if not (problem := keywords.problem):
        return
    is_ghf, reference = keywords.reference == "ghf", keywords.reference
    refused = {
        "a solvent": keywords.solvent is not None and not keywords.smearing,
        "cosx": keywords.scf_type == "cosx" and not keywords.smearing,
        "polarizability": "polarizability" in keywords.scf_properties,
        f"the reference {reference}": reference in (("uhf", "uks") if is_casscf else ("rohf", "roks", "auto")),
        "a functional: noncollinear ones are not available": is_ghf and hasattr(mf, "xc"),
        f"the driver {driver}": is_ghf and driver in ("gradient", "hessian"),
        "hyperfine couplings": is_ghf and any(name.endswith("hyperfine") for name in keywords.scf_properties),
        "a molecule without electrons": not mf.mol.nelectron,
    }
    for other in (other for other, is_asked in refused.items() if is_asked):
        raise InputError(f"keywords.{problem.split()[0]}", f"{problem.split()[-1]} cannot go with {other}")
    if isinstance(keywords.active_space, ActiveSize):
        active_electrons(mf.mol, keywords.active_space)


def require_free_spins(keywords: Keywords, task: str) -> None:
    """For a task that flips them."""
    is_unrestricted = keywords.reference in (None, "auto", "uhf", "uks") and not keywords.problem
    if keywords.local_spins or keywords.target_state or not is_unrestricted:
        raise InputError(task, "this needs one unrestricted determinant, without local_spins or target_state")
