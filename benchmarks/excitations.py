"""python -m benchmarks.excitations: seeded excited and ionised determinants, beside PySCF's maximum overlap method.

Each row is saved in excitations.jsonl as it ends, so a run resumes. --again repeats the rows.
"""

from __future__ import annotations

import argparse
import json
import random
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import basis_set_exchange
import numpy as np
from pyscf import dft, gto, scf

import trah_core

RESULTS = Path(__file__).with_suffix(".jsonl")
EV = 27.211386
# Rounded experimental geometries in ångström, and the unpaired electrons.
MOLECULES = {
    "H2O": ("O 0 0 0; H 0 0.757 0.586; H 0 -0.757 0.586", 0),
    "H2S": ("S 0 0 0; H 0 0.961 0.927; H 0 -0.961 0.927", 0),
    "CH2O": ("C 0 0 0; O 0 0 1.205; H 0 0.943 -0.587; H 0 -0.943 -0.587", 0),
    "C2H4": ("C 0 0 0.67; C 0 0 -0.67; H 0 0.93 1.23; H 0 -0.93 1.23; H 0 0.93 -1.23; H 0 -0.93 -1.23", 0),
    "HNO": ("N 0 0 0; O 1.212 0 0; H -0.339 1.007 0", 0),
    "NH2": ("N 0 0 0; H 0 0.803 0.635; H 0 -0.803 0.635", 1),
    "HCO": ("C 0 0 0; O 1.175 0 0; H -0.641 0.917 0", 1),
}
DONORS = ("H2O", "H2S", "NH2")
ACCEPTORS = ("F 8 0 0; F 9.412 0 0", "Li 0 0 -8; H 0 0 -9.595")
# Every occupied orbital keeps more than this overlap with the named state, or the state is lost.
KEPT = 0.7
SAME_ENERGY = 2e-6


class Case(NamedTuple):
    kind: str
    name: str
    atoms: str
    unpaired: int
    method: str
    basis: str
    target: dict


def cases() -> Iterator[Case]:
    draw = random.Random(0)

    def moved(source: int, to: int) -> dict:
        return {"excite": [{"spin": draw.choice(["alpha", "beta"]), "from": f"homo-{source}", "to": f"lumo+{to}"}]}

    for number in range(64):
        kind, method = ("valence", "Rydberg", "charge transfer", "core")[number % 4], draw.choice(["hf", "pbe", "pbe0"])
        name = draw.choice(DONORS if kind in ("Rydberg", "charge transfer") else list(MOLECULES))
        (atoms, unpaired), basis = MOLECULES[name], "6-31g"
        if kind == "valence":
            target = moved(draw.randrange(3), draw.randrange(2))
        elif kind == "Rydberg":
            basis, target = "aug-cc-pvdz", moved(draw.randrange(2), draw.randrange(1, 5))
        elif kind == "charge transfer":
            atoms, target = f"{atoms}; {draw.choice(ACCEPTORS)}", moved(0, 0)
        else:
            target = {"core_hole": draw.randrange(len(re.findall("[CNOS] ", atoms)))}
        case = Case(kind, f"{number} {name} {method}", atoms, unpaired, method, basis, target)
        yield across_the_gap(case) if kind == "charge transfer" else case
    yield Case("core", "64 CO hf", "C 0 0 0; O 0 0 1.1335", 0, "hf", "aug-cc-pcvtz", {"core_hole": 0})


def mean_field(case: Case, ionised: bool = False, symmetry: bool = False) -> scf.uhf.UHF:
    basis = (
        case.basis if "pcv" not in case.basis else basis_set_exchange.get_basis(case.basis, ["C", "O"], fmt="nwchem")
    )
    mol = gto.M(
        atom=case.atoms, basis=basis, charge=int(ionised), spin=case.unpaired + ionised, symmetry=symmetry, verbose=0
    )
    mf = scf.UHF(mol) if case.method == "hf" else dft.UKS(mol, xc=case.method)
    if case.method != "hf":
        mf.grids.level = 2
    return mf.set(conv_tol=1e-10, max_cycle=100, chkfile=None)


def across_the_gap(case: Case) -> Case:
    """From the donor's highest filled orbital to the acceptor's lowest empty one."""
    ground, [move] = mean_field(case._replace(basis="6-31g")).run(conv_tol=1e-8), case.target["excite"]
    spin, first = int(move["spin"] == "beta"), ground.mol.aoslice_by_atom()[-2, 2]
    orbitals, count = ground.mo_coeff[spin], ground.nelec[spin]
    on_acceptor = (orbitals * (ground.get_ovlp() @ orbitals))[first:].sum(axis=0) > 0.5
    source, to = np.flatnonzero(~on_acceptor[:count])[-1], count + np.flatnonzero(on_acceptor[count:])[0]
    return case._replace(target={"excite": [move | {"from": int(source), "to": int(to)}]})


def named_state(case: Case, ground: scf.uhf.UHF) -> tuple[np.ndarray, np.ndarray]:
    """Orbitals and occupations, from PySCF's own ground state."""
    orbitals, filled = np.array(ground.mo_coeff), np.array(ground.mo_occ)
    if (atom := case.target.get("core_hole")) is not None:
        # The first function of an atom is its 1s.
        count = ground.nelec[1]
        parts = orbitals[1][:, :count].T @ ground.get_ovlp()[:, ground.mol.aoslice_by_atom()[atom, 2]]
        parts[parts**2 < 0.1] = 0
        orbitals[1][:, :count] = orbitals[1][:, :count] @ np.linalg.qr(parts[:, None], mode="complete")[0]
        filled[1, 0] = 0
    for move in case.target.get("excite", []):
        spin = int(move["spin"] == "beta")
        for orbital, occupation in ((move["from"], 0), (move["to"], 1)):
            is_name = isinstance(orbital, str)
            filled[spin, ground.nelec[spin] - 1 + occupation + int(orbital[4:]) if is_name else orbital] = occupation
    return orbitals, filled


def ending(mf: scf.uhf.UHF, orbitals: np.ndarray, filled: np.ndarray) -> dict:
    """The same judge for both programs: PySCF's gradient, and the overlaps with PySCF's named state."""
    pairs = zip(orbitals, filled, mf.mo_coeff, mf.mo_occ, strict=True)
    overlaps = [named[:, was > 0].T @ mf.get_ovlp() @ own[:, now > 0] for named, was, own, now in pairs]
    least = min(np.linalg.svd(overlap, compute_uv=False).min() for overlap in overlaps)
    converged = bool(mf.converged and np.linalg.norm(mf.get_grad(mf.mo_coeff, mf.mo_occ)) < 1e-4)
    return {"energy": round(float(mf.e_tot), 8), "converged": converged, "least_overlap": round(float(least), 3)}


def by_symmetry(case: Case) -> float | None:
    """PySCF's energy with `irrep_nelec`, if the state is the lowest filling of its irreducible representations."""
    ground = mean_field(case, symmetry=True).run()
    _, filled = named_state(case, ground)
    labels, mol = np.array(ground.get_orbsym(ground.mo_coeff)), ground.mol
    if any((np.diff(own[of == irrep]) > 0).any() for own, of in zip(filled, labels, strict=True) for irrep in set(of)):
        return None
    counts = [tuple(int(n) for n in (filled * (labels == irrep)).sum(axis=1)) for irrep in mol.irrep_id]
    mf = mean_field(case, symmetry=True).set(irrep_nelec=dict(zip(mol.irrep_name, counts, strict=True)))
    mf.kernel(mf.make_rdm1(ground.mo_coeff, filled))
    return round(float(mf.e_tot), 8) if mf.converged else None


def measure(case: Case) -> dict:
    ground = mean_field(case).run()
    orbitals, filled = named_state(case, ground)
    ours, theirs = (mean_field(case, ionised=case.kind == "core") for _ in range(2))
    report = trah_core.solve(ours, target_state=case.target).report
    scf.addons.mom_occ(theirs, orbitals, filled).kernel(theirs.make_rdm1(orbitals, filled))
    return {
        "name": case.name,
        "kind": case.kind,
        "target": case.target,
        "ev": round((ours.e_tot - ground.e_tot) * EV, 3),
        "saddle_order": report.target_state and report.target_state.saddle_order,
        "ours": ending(ours, orbitals, filled),
        "mom": ending(theirs, orbitals, filled),
        "by_symmetry": by_symmetry(case) if case.kind in ("valence", "Rydberg") else None,
    }


def reached(end: dict) -> bool:
    return end["converged"] and end["least_overlap"] > KEPT


def table(rows: list[dict]) -> str:
    lines = ["| states | number | we reach | MOM reaches | same energy | defined by symmetry | we have that energy |"]
    lines.append("| --- |" + " ---: |" * 6)
    for kind in [*Counter(row["kind"] for row in rows), "all"]:
        own = [row for row in rows if kind in (row["kind"], "all")]
        labelled = [row for row in own if row["by_symmetry"]]
        counts = [len(own), *(sum(reached(row[program]) for row in own) for program in ("ours", "mom"))]
        counts.append(
            sum(reached(r["mom"]) and abs(r["ours"]["energy"] - r["mom"]["energy"]) < SAME_ENERGY for r in own)
        )
        counts += [len(labelled), sum(abs(r["ours"]["energy"] - r["by_symmetry"]) < SAME_ENERGY for r in labelled)]
        lines.append(f"| {kind} | {' | '.join(map(str, counts))} |")
    return "\n".join(lines)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="a regular expression for the cases' names")
    parser.add_argument("--again", action="store_true")
    arguments = parser.parse_args()
    lines = RESULTS.read_text().splitlines() if RESULTS.exists() else []
    done = {row["name"]: row for row in map(json.loads, lines)}
    for case in cases():
        if re.search(arguments.only, case.name) and (arguments.again or case.name not in done):
            done[case.name] = measure(case)
            print(json.dumps(done[case.name]), flush=True)
            RESULTS.write_text("".join(json.dumps(row) + "\n" for row in done.values()))
    print(table(list(done.values())))
    return int(not all(reached(row["ours"]) for row in done.values()))


if __name__ == "__main__":
    raise SystemExit(main())
