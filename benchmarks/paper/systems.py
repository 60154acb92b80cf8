"""The runs of Helmich-Paris, J. Chem. Phys. 154, 164104 (2021), as QCSchema jobs, cheapest first."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

GEOMETRIES = Path(__file__).parent.parent / "geometries"
BOHR = 0.529177210903

SOLVERS = ("diis", "kdiis", "trah")
# The paper's LDA and B3LYP have VWN5.
METHODS = {"LDA": "svwn5", "PW91": "pw91", "B3LYP": "b3lyp5", "TPSSh": "tpssh", "CAM-B3LYP": "cam-b3lyp", "HF": "hf"}
DIATOMICS = {"crc": ("Cr", "C"), "cr2": ("Cr", "Cr"), "nic": ("Ni", "C")}
URANIUM = ("uf4", "uo2oh4")
STATES = {"singlet": 1, "triplet": 3}
COUPLED_METHODS = {"BP86": "bp86", "TPSSh": "tpssh", "HF": "hf"}
RU4CO_MULTIPLICITIES = range(3, 14, 2)
# Cases with a minimum below the one start's. TRAH's default search is run on them too, outside the comparison.
SEARCHED = ("uf4/singlet/tpssh", "uf4/singlet/cam-b3lyp")

# In ångström. The paper gives none; at these the triplets have its <S^2>.
_BOND_LENGTHS = {"crc": 2.0, "cr2": 2.0, "nic": 1.8}
_MAXITER = 100
# As in the paper, DIIS and KDIIS have the looser criterion, and stop at whatever stationary point they reach.
_DIIS_KEYWORDS = {"g_convergence": 1e-5, "stability": "off"}
_FITTED = {"scf_type": "df", "grid": 2}


@dataclass(frozen=True)
class Run:
    system: str
    state: str
    method: str
    solver: str
    job: dict[str, Any]

    @property
    def name(self) -> str:
        return f"{self.system}/{self.state}/{self.method}/{self.solver}"


def runs() -> Iterator[Run]:
    for system, (state, multiplicity), method, solver in product(DIATOMICS, STATES.items(), METHODS.values(), SOLVERS):
        yield _run(system, state, method, solver, multiplicity, "def2-tzvpp", {})

    yield _run("ru4co", "restricted", "b3lyp5", "trah", 1, "def2-svp", _FITTED)
    for multiplicity in RU4CO_MULTIPLICITIES:
        for solver in SOLVERS if multiplicity == 3 else ["trah"]:
            yield _run("ru4co", str(multiplicity), "b3lyp5", solver, multiplicity, "def2-svp", _FITTED)
    pair = {"broken_symmetry": {"unpaired": [1, 1]}}
    for solver in SOLVERS:
        yield _run("ru4co", "broken", "b3lyp5", solver, 1, "def2-svp", _FITTED | pair)

    flip = {
        "relativistic": "zora",
        "df_basis_scf": "def2-universal-jkfit",
        "broken_symmetry": {"high_spin_multiplicity": 11, "flip_atoms": [1]},
    }
    for method in COUPLED_METHODS.values():
        # From averaged atoms alone, HF can end in higher minima, where the irons have lost their spin.
        guess = {"guess": "auto"} if method == "hf" else {}
        yield _run("roussin-red", "broken", method, "trah", 1, "x2c-svpall", _FITTED | flip | guess)

    seminumerical = {"scf_type": "cosx", "grid": 2} | pair
    for solver in ("trah", "kdiis"):
        yield _run("cu2o2-nh3", "broken", "bp86", solver, 1, "def2-svp", seminumerical)

    actinide = {"relativistic": "dkh2", "basis_by_element": {"U": "jorge-dzp-dkh"}}
    for system, (state, multiplicity), method, solver in product(URANIUM, STATES.items(), METHODS.values(), SOLVERS):
        yield _run(system, state, method, solver, multiplicity, "def2-svp", _FITTED | actinide)
    for system, state, method in (case.split("/") for case in SEARCHED):
        searching = _FITTED | actinide | {"guess": "auto"}
        yield replace(_run(system, state, method, "trah", STATES[state], "def2-svp", searching), solver="search")

    # KDIIS would need some forty exact builds of each, which take a day.
    yield _run("hemocyanin-164", "broken", "tpssh", "trah", 1, "def2-svp", _FITTED | pair)
    yield _run("hemocyanin-164", "broken", "bp86", "trah", 1, "def2-tzvpp", seminumerical)


def _run(system: str, state: str, method: str, solver: str, multiplicity: int, basis: str, keywords: dict) -> Run:
    # One start, the same for every solver: by default TRAH would search.
    keywords = {"guess": "sad", "maxiter": _MAXITER} | keywords
    if solver != "trah":
        keywords |= {"solver": solver} | _DIIS_KEYWORDS
    job = {
        "schema_name": "qcschema_input",
        "schema_version": 1,
        "driver": "energy",
        "model": {"method": method, "basis": basis},
        "keywords": keywords,
        "molecule": _molecule(system) | {"molecular_multiplicity": multiplicity},
    }
    return Run(system, state, method, solver, job)


def _molecule(system: str) -> dict[str, Any]:
    if system in DIATOMICS:
        charge, atoms = 0, [[DIATOMICS[system][0], 0, 0, 0], [DIATOMICS[system][1], 0, 0, _BOND_LENGTHS[system]]]
    else:
        _, comment, *lines = (GEOMETRIES / f"{system}.xyz").read_text().strip().splitlines()
        charge, atoms = int(comment.split()[0].removeprefix("charge=")), [line.split() for line in lines]
    return {
        "name": system,
        "symbols": [atom[0] for atom in atoms],
        "geometry": [round(float(x) / BOHR, 8) for atom in atoms for x in atom[1:]],
        "molecular_charge": charge,
    }
