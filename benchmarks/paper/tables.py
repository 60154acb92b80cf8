"""Markdown tables from the result files. A run that has no result yet is shown as such."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from itertools import product

from benchmarks.paper import published
from benchmarks.paper.results import Row
from benchmarks.paper.systems import (
    COUPLED_METHODS,
    DIATOMICS,
    METHODS,
    RU4CO_MULTIPLICITIES,
    SEARCHED,
    SOLVERS,
    STATES,
    URANIUM,
    runs,
)

Results = dict[str, Row]

FORMULAS = {"crc": "CrC", "cr2": "Cr₂", "nic": "NiC", "uf4": "UF₄", "uo2oh4": "UO₂(OH)₄"}
RU4CO_STATES = ["restricted", "broken", *map(str, RU4CO_MULTIPLICITIES)]
EV = 27.211386
_MISSING = "not run"
# Turning a state that is not axially symmetric on a DFT grid changes its energy by up to about 1e-4 Eh.
_SAME_STATE, _SAME_STATE_ON_GRID = 1e-5, 2e-4


def verdict(results: Results, case: str, solver: str) -> str | None:
    """How `solver` did on a case such as `cr2/triplet/hf`, against the lowest energy that any of the three found."""
    row = results.get(f"{case}/{solver}")
    if row is None:
        return None
    if row["energy"] is None:
        return "not converged"
    energies = [energy for other in SOLVERS if (energy := results.get(f"{case}/{other}", {}).get("energy"))]
    tolerance = _SAME_STATE if case.endswith("/hf") else _SAME_STATE_ON_GRID
    return "higher state" if row["energy"] > min(energies) + tolerance else "lowest state"


def cases_of(systems: Iterable[str]) -> list[str]:
    return ["/".join(case) for case in product(systems, STATES, METHODS.values())]


def progress(results: Results) -> str:
    names = [run.name for run in runs()]
    trah = [name for name in names if name.endswith("/trah")]
    done = [results[name] for name in names if name in results]
    converged = sum(results[name]["energy"] is not None for name in trah if name in results)
    return (
        f"The result files hold {len(done)} of the {len(names)} runs, which took "
        f"{sum(row['cpu_seconds'] for row in done) / 60:.0f} CPU minutes. TRAH has run "
        f"{sum(name in results for name in trah)} of its {len(trah)} and converged in {converged}."
    )


def erratic(results: Results) -> str:
    def counts(among: Iterable[str], solver: str) -> list[int]:
        cases = [case for case in among if f"{case}/{solver}" in results]
        verdicts = [verdict(results, case, solver) for case in cases]
        rows = [results[f"{case}/{solver}"] for case in cases]
        excited = sum(row["energy"] is not None and not row["aufbau"] for row in rows)
        return [len(cases), verdicts.count("not converged"), verdicts.count("higher state"), excited]

    lines = []
    for index, solver in enumerate(SOLVERS):
        lines.append([f"**{solver.upper()}**, here", *counts(cases_of(FORMULAS), solver)])
        lines.append(["… the diatomics", *counts(cases_of(DIATOMICS), solver)])
        undamped = [case for case in cases_of(URANIUM) if _is_undamped(results.get(f"{case}/{solver}"))]
        lines.append(["… uranium", *counts([case for case in cases_of(URANIUM) if case not in undamped], solver)])
        if undamped:
            lines.append(["… uranium, without damping †", *counts(undamped, solver)])
        lines.append([f"{solver.upper()}, paper", 60, *(figures[index] for figures in published.ERRATIC.values())])
    return _table(["solver", "runs", *published.ERRATIC], lines)


def trah_higher(results: Results) -> str:
    lines = []
    for case in cases_of(FORMULAS):
        if verdict(results, case, "trah") in ("higher state", "not converged"):
            energies = [_cell(results.get(f"{case}/{solver}"), "{energy:.6f}") for solver in SOLVERS]
            lines.append([f"`{case}`", *energies])
    header = ["where TRAH is not the lowest", *(f"{solver.upper()} / Eh" for solver in SOLVERS)]
    return (
        _table(header, lines)
        if lines
        else "In none of these rows, each from the same one start, does DIIS or KDIIS end below TRAH."
    )


def searched(results: Results) -> str:
    solvers = (*SOLVERS, "search")
    lines = [[f"`{case}`", *(_cell(results.get(f"{case}/{s}"), "{energy:.6f}") for s in solvers)] for case in SEARCHED]
    return _table(["case", *(f"{solver.upper()} / Eh" for solver in SOLVERS), "TRAH with its search / Eh"], lines)


def triplet_s_squared(results: Results) -> str:
    lines = []
    for (system, formula), (index, (label, method)) in product(FORMULAS.items(), enumerate(METHODS.items())):
        case, cells = f"{system}/triplet/{method}", []
        for solver in SOLVERS:
            mark = " ↑" if verdict(results, case, solver) == "higher state" else ""
            cells.append(_cell(results.get(f"{case}/{solver}"), "{s_squared:.2f}" + mark))
        lines.append([formula, label, *cells, f"{published.TRIPLET_S_SQUARED[system][index]:.2f}"])
    return _table(["triplet", "method", *map(str.upper, SOLVERS), "paper's TRAH"], lines)


def ru4co_ladder(results: Results) -> str:
    heptet = results.get("ru4co/7/b3lyp5/trah", {}).get("energy")
    labels = {"restricted": "1, restricted", "broken": "1, broken symmetry"}
    lines = []
    for state in RU4CO_STATES:
        row = results.get(f"ru4co/{state}/b3lyp5/trah")
        above = f"{(row['energy'] - heptet) * EV:+.2f}" if heptet and row and row["energy"] else ""
        paper = f"{published.RU4CO_LADDER[state]:+.2f}" if state in published.RU4CO_LADDER else ""
        remark = ""
        if state == "broken":
            remark = f"paper's ⟨S²⟩: {published.RU4CO_SINGLET_S_SQUARED}"
        elif state == "restricted" and row and row["energy"]:
            remark = f"lowest restricted → unrestricted eigenvalue: {row['external_eigenvalue']:.3f}"
        energy, s_squared = _cell(row, "{energy:.6f}"), _cell(row, "{s_squared:.2f}")
        lines.append([labels.get(state, state), energy, above, paper, s_squared, remark])
    return _table(["multiplicity", "energy / Eh", "above the heptet / eV", "paper / eV", "⟨S²⟩", ""], lines)


def ru4co_solvers(results: Results) -> str:
    form = "{energy:.6f}, ⟨S²⟩ {s_squared:.2f}"
    lines = [
        [label, *(_cell(results.get(f"ru4co/{state}/b3lyp5/{solver}"), form) for solver in SOLVERS)]
        for state, label in (("3", "triplet"), ("broken", "broken-symmetry singlet"))
    ]
    return _table(["state", *map(str.upper, SOLVERS)], lines)


def roussin(results: Results) -> str:
    lines = []
    for label, method in COUPLED_METHODS.items():
        row, (high, low) = results.get(f"roussin-red/broken/{method}/trah"), published.ROUSSIN_S_SQUARED[method]
        ours = [_cell(row, form) for form in ("{high_spin_s_squared:.2f}", "{s_squared:.2f}", "{coupling_j_cm1:.0f}")]
        spins = _cell(row, "{first_spins[0]:+.2f}, {first_spins[1]:+.2f}")
        lines.append([label, ours[0], f"{high:.2f}", ours[1], f"{low:.2f}", spins, ours[2], _cell(row, "{followed}")])
    header = [
        "method",
        "⟨S²⟩ high spin",
        "paper",
        "⟨S²⟩ singlet",
        "paper",
        "Fe spins",
        "J / cm⁻¹",
        "saddle points escaped",
    ]
    return _table(header, lines)


def hemocyanin(results: Results) -> str:
    forms = ("{energy:.6f}", "{s_squared:.2f}", "{coupling_j_cm1:.0f}")
    lines = []
    labels = {method: label for label, method in COUPLED_METHODS.items()}
    for run in (run for run in runs() if run.system in ("cu2o2-nh3", "hemocyanin-164")):
        row, work = results.get(run.name), ["", "", ""]
        if row:
            work = [row["counts"]["exact_fock_builds"], f"{row['cpu_seconds']:.0f}", row.get("peak_gib", "")]
        job = [len(run.job["molecule"]["symbols"]), f"{labels[run.method]}/{run.job['model']['basis']}"]
        found = (_cell(row, form) if row or form == forms[0] else "" for form in forms)
        lines.append([*job, run.solver.upper(), *found, *work])
    header = ["atoms", "method", "solver", "singlet / Eh", "⟨S²⟩", "J / cm⁻¹", "exact Fock builds", "CPU seconds"]
    return _table([*header, "peak GiB"], lines)


def _cell(row: Row | None, form: str) -> str:
    if row is None:
        return _MISSING
    return ("/" if row["energy"] is None else form.format(**row)) + " †" * _is_undamped(row)


def _is_undamped(row: Row | None) -> bool:
    """A DIIS run without the damping and the level shift that `solver: diis` has. Running it again replaces it."""
    return bool(row and row.get("undamped"))


def _table(header: list[str], lines: list[list]) -> str:
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in [header, ["---"] * len(header), *lines])


TABLES: dict[str, Callable[[Results], str]] = {
    table.__name__: table
    for table in (
        progress,
        erratic,
        trah_higher,
        searched,
        triplet_s_squared,
        ru4co_ladder,
        ru4co_solvers,
        roussin,
        hemocyanin,
    )
}
