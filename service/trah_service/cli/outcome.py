"""A job's heading and its result, in a few lines for a chemist."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

import typer

from trah_service.cli.files import write_result
from trah_service.cli.tables import state_table
from trah_service.cli.terminal import BAD_USAGE, JOB_FAILED, Json, complain, say, say_json, stop


def heading(job: Any) -> str:
    """Of a Job or a JobSummary."""
    name = f"{job.name} ({job.formula})" if job.name not in (None, "", job.formula) else job.formula
    task = job.driver if job.kind == "single" else job.kind
    return f"{name}: {job.method}/{job.basis} {task}, {job.n_basis_functions} basis functions"


def failure(result: Json) -> str:
    kind, message = result["error"]["error_type"], result["error"]["error_message"].strip()
    if kind == "convergence_error":  # its log follows, and the iterations were shown as they came
        message = message.partition("\n\n")[0]
    return f"{kind}: {message}"


def input_notes(job: Json) -> list[str]:
    """What the reader of another program's input has to say."""
    from trah_schemas.job_kinds import EARLIER_JOBS, single_job

    earlier, found = job.get(EARLIER_JOBS), list[str]()
    for each in [*earlier, job] if isinstance(earlier, list) else [job]:
        extras = single_job(each).get("extras") if isinstance(each, dict) else None
        notes = extras.get("input_notes") if isinstance(extras, dict) else None
        found += map(str, notes) if isinstance(notes, list) else []
    return list(dict.fromkeys(found))


def one_line(result: Json) -> str:
    from trah_schemas.job_kinds import final_energy
    from trah_schemas.verdicts import table_of, verdict_of

    if not result["success"] or (verdict := verdict_of(result)) is None:
        return failure(result).splitlines()[0]
    energy = f"{final_energy(result):.10f} Eh"
    if table_of(result):
        return f"lowest energy {energy}  {verdict.headline}"
    return f"{energy}  <S^2> {result['extras']['trah']['s_squared']:z.4f}  {verdict.headline}"


def warning_lines(result: Json) -> list[str]:
    """But for one that is the cause of a failure, and so is told already."""
    from trah_schemas.verdicts import warnings_of

    told = "" if result["success"] else failure(result)
    return [f"Warning: {warning}" for warning in warnings_of(result) if warning not in told]


def summary(result: Json, saved_as: str | None, written: Sequence[Path] = ()) -> str:
    from trah_schemas.job_kinds import energies_of, final_energy, last_calculation
    from trah_schemas.milestones import coordinate_lines
    from trah_schemas.report import Report
    from trah_schemas.summary import labelled, open_shell_lines, summary_lines
    from trah_schemas.verdicts import table_of

    if table_of(result):
        lines = state_table(result)
        if "final_molecule" in result:
            lines += ["Geometry / angstrom", *coordinate_lines(result["final_molecule"])]
    else:
        molecule, report = result.get("final_molecule") or result["molecule"], Report(**result["extras"]["trah"])
        state = f"charge {molecule['molecular_charge']:zg}, multiplicity {molecule['molecular_multiplicity']:g}"
        lines = [labelled("State", state), *summary_lines(report, final_energy(result))]
        lines += open_shell_lines(report, molecule["symbols"])
        if "final_molecule" in result:
            lines.append(f"Geometry after {len(energies_of(result))} steps / angstrom")
            lines += coordinate_lines(molecule)
        lines += _asked_for(last_calculation(result) or {}, with_gradient="final_molecule" not in result)
        if result.get("properties", {}).get("return_hessian"):
            lines.append(
                labelled("Nuclear Hessian", "in the JSON result" + ("" if saved_as else ": add --output FILE"))
            )
    lines += [labelled("Result", saved_as)] if saved_as else []
    return "\n" + "\n".join(_earlier_lines(result) + lines + [labelled("Wrote", str(path)) for path in written])


def _earlier_lines(result: Json) -> list[str]:
    from trah_schemas.job_kinds import earlier_results

    numbered = list(enumerate(earlier_results(result), 1))
    return [f"Job {number}:{summary(each, None)}\n" for number, each in numbered] + [
        f"Job {len(numbered) + 1}:"
    ] * bool(numbered)


def _unfinished_lines(result: Json) -> list[str]:
    """What a job that failed or was stopped has to show."""
    from trah_schemas.milestones import coordinate_lines
    from trah_schemas.verdicts import table_of

    lines = _earlier_lines(result) + (state_table(table) if (table := table_of(result)) else warning_lines(result))
    if not table and (last := (result["error"].get("extras") or {}).get("last_molecule")):
        lines += ["Last geometry / angstrom", *coordinate_lines(last)]
    return lines


def _asked_for(result: Json, with_gradient: bool) -> list[str]:
    from trah_schemas.summary import labelled, property_lines

    lines = []
    if with_gradient and (gradient := result["properties"].get("return_gradient")):
        lines.append("Nuclear gradient / Eh/bohr")
        for atom, symbol in enumerate(result["molecule"]["symbols"]):
            forces = "".join(f"{value:z14.8f}" for value in gradient[3 * atom : 3 * atom + 3])
            lines.append(labelled(f"{atom:>4} {symbol}", forces))
    answer = result.get("return_result")
    asked = {
        name: value for name, value in result.get("extras", {}).get("qcvars", {}).items() if isinstance(value, list)
    }
    return lines + property_lines(answer if isinstance(answer, dict) else asked)


def conclude(
    result: Json,
    as_json: bool,
    output: Path | None,
    written: Sequence[Path] = (),
    faults: Sequence[str] = (),
    failed: int = JOB_FAILED,
) -> NoReturn:
    """Save and show a result, and end with the exit status that it calls for. `faults` are of other files."""
    unsaved = None
    try:
        if output:
            write_result(output, result)
    except OSError as error:
        unsaved = f"cannot write {output}: {error.strerror}; the result went to standard output instead"
    if as_json or unsaved:
        say_json(result)
    elif result["success"]:
        say(summary(result, str(output) if output else None, written))
    elif lines := _unfinished_lines(result):
        say("\n" + "\n".join(lines))
    if not result["success"]:
        complain(f"trah: {failure(result)}")
    if unsaved or faults:
        stop("; ".join(filter(None, [unsaved, *faults])), BAD_USAGE)
    raise typer.Exit(0 if result["success"] else failed)
