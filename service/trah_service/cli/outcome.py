"""A job's heading and its result, in a few lines for a chemist."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import typer

from trah_service.cli.files import write_result
from trah_service.cli.terminal import BAD_USAGE, JOB_FAILED, Json, complain, say, say_json, stop

_EV_PER_HARTREE = 27.211386


def heading(job: Any) -> str:
    """Of a Job or a JobSummary."""
    name = f"{job.name} ({job.formula})" if job.name not in (None, "", job.formula) else job.formula
    return f"{name}: {job.method}/{job.basis} {job.driver}, {job.n_basis_functions} basis functions"


def failure(result: Json) -> str:
    return f"{result['error']['error_type']}: {result['error']['error_message'].strip()}"


def verdict(report: Json) -> str:
    internal = report["stability"]["internal"]
    return "not checked" if internal is None else "a minimum" if internal["stable"] else "a saddle point"


def one_line(result: Json) -> str:
    if not result["success"]:
        return failure(result).splitlines()[0]
    report = result["extras"]["trah"]
    stability = "stability not checked" if report["stability"]["internal"] is None else verdict(report)
    warnings = f"  {len(report['warnings'])} warning(s)" if report["warnings"] else ""
    return f"{result['properties']['return_energy']:.9f} Eh  ⟨S²⟩ {report['s_squared']:z.3f}  {stability}{warnings}"


def summary(result: Json) -> str:
    report, molecule = result["extras"]["trah"], result["molecule"]
    state = f"charge {molecule['molecular_charge']:zg}, multiplicity {molecule['molecular_multiplicity']:g}"
    rows = [
        ("Energy", f"{result['properties']['return_energy']:.9f} Eh"),
        ("State", f"{report['reference'].upper()}, {state}"),
        ("⟨S²⟩", f"{report['s_squared']:z.4f} (a pure spin state has {report['s_squared_ideal']:g})"),
        ("Stability", _stability(report)),
    ]
    if report["homo_lumo_gap"] is not None:
        rows.append(("Gap", f"{report['homo_lumo_gap'] * _EV_PER_HARTREE:.2f} eV"))
    if report.get("broken_symmetry"):
        rows.append(("J", f"{report['broken_symmetry']['coupling_j_cm1']:.1f} cm⁻¹, for H = −2J S₁·S₂"))
    for found in report.get("solutions") or ():
        rows.append(
            ("Minimum", f"{found['energy']:.9f} Eh, ⟨S²⟩ {found['s_squared']:z.4f}, found {found['times_found']}×")
        )
    rows += _derivatives(result)
    rows += [("Warning", warning) for warning in report["warnings"]]
    return "\n".join(f"{label:<11}{text}" for label, text in rows)


def _stability(report: Json) -> str:
    stability = report["stability"]
    text = verdict(report)
    if stability["internal"] and stability["internal"]["eigenvalues"]:
        text += f"; lowest Hessian eigenvalue {stability['internal']['eigenvalues'][0]:+.1e}"
        if stability["internal"]["zero_modes"]:
            text += f", {stability['internal']['zero_modes']} zero mode(s)"
    if stability["followed"]:
        text += f"; {stability['followed']} saddle point(s) left behind"
    if stability["external"] and not stability["external"]["stable"]:
        text += "; an unrestricted solution lies lower"
    return text


def _derivatives(result: Json) -> list[tuple[str, str]]:
    rows = []
    if gradient := result["properties"].get("return_gradient"):
        flat = [value for row in gradient for value in row] if isinstance(gradient[0], list) else gradient
        rows.append(("Gradient", "in Eh/bohr"))
        for atom, symbol in enumerate(result["molecule"]["symbols"]):
            rows.append(("", f"{symbol:<3}" + "".join(f"{value:z14.8f}" for value in flat[3 * atom : 3 * atom + 3])))
    if result["properties"].get("return_hessian"):
        rows.append(("Hessian", "in the JSON result (--json or --output)"))
    return rows


def conclude(result: Json, as_json: bool, output: Path | None) -> None:
    """Save and show a result, and end with the exit status that it calls for."""
    unsaved = None
    try:
        if output:
            write_result(output, result)
    except OSError as error:
        unsaved = f"cannot write {output}: {error.strerror}; the result went to standard output instead"
    if as_json or unsaved:
        say_json(result)
    elif result["success"]:
        say(f"\n{summary(result)}")
    if not result["success"]:
        complain(f"trah: {failure(result)}")
    if unsaved:
        stop(unsaved, BAD_USAGE)
    raise typer.Exit(0 if result["success"] else JOB_FAILED)
