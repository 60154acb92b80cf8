"""The parts of jobs and results of any kind, as plain JSON and without the cost of importing pydantic."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal

Json = dict[str, Any]
Kind = Literal["single", "optimize", "scan", "spins"]

MOST_POINTS = 1000
KCAL_PER_HARTREE = 627.5094740631


def kind_of(job: object) -> Kind:
    if not isinstance(job, Mapping):
        return "single"
    if "initial_molecule" in job:
        return "optimize"
    return "scan" if job.get("scan") is not None else "spins" if job.get("spins") is not None else "single"


def single_job(job: Json) -> Json:
    """The AtomicInput at the heart of a job of any kind. What is malformed stays so, for the harness to name."""
    if kind_of(job) != "optimize":
        return {name: value for name, value in job.items() if name not in ("scan", "spins")}
    if "input_specification" in job or "specification" not in job:
        return {"molecule": job["initial_molecule"], **_gradients(job.get("input_specification"))}
    inner = job["specification"].get("specification") if isinstance(job["specification"], dict) else None
    return {"molecule": job["initial_molecule"], "specification": _gradients(inner)}


def optimization_settings(job: Json) -> Any:
    """The part of an OptimizationInput that holds its `keywords` and `protocols`."""
    return job if "input_specification" in job else job.get("specification")


def as_optimization(single: Json, earlier: Json, keywords: Json) -> Json:
    """An OptimizationInput in the version of `single`, with the rest of the `earlier` one or of nothing."""
    settings = optimization_settings(earlier)
    settings = dict(settings) if isinstance(settings, dict) else {}
    known = settings.get("keywords") or {}
    settings["keywords"] = known | keywords if isinstance(known, dict) else known
    if "specification" in single:
        settings = {"program": "geometric", "protocols": {"trajectory_results": "all"}} | settings
        gradients = {"program": "trah"} | single["specification"] | {"driver": "gradient"}
        return earlier | {
            "initial_molecule": single.get("molecule"),
            "specification": settings | {"specification": gradients},
        }
    gradients = {name: single[name] for name in ("model", "keywords", "extras", "protocols") if name in single}
    return settings | {
        "initial_molecule": single.get("molecule"),
        "input_specification": gradients | {"driver": "gradient"},
    }


def last_calculation(result: Json) -> Json | None:
    """The AtomicResult that a successful job ends in; None for a scan or a ladder."""
    if "final_molecule" in result:
        return next(reversed(result.get("trajectory") or result.get("trajectory_results") or []), None)
    return result if "return_result" in result else None


def energies_of(result: Json) -> list[float]:
    """Of a successful job's steps, points or states, or its one."""
    rows = result.get("points") or result.get("states") or []
    steps = result.get("trajectory_properties") or [result.get("properties")]
    return result.get("energies") or [row["energy"] for row in rows] or [step["return_energy"] for step in steps]


def final_energy(result: Json) -> float:
    """For a scan or a ladder, the lowest."""
    return energies_of(result)[-1] if "final_molecule" in result else min(energies_of(result))


def _gradients(specification: object) -> Json:
    given = specification if isinstance(specification, dict) else {}
    return {k: v for k, v in given.items() if k not in ("schema_name", "schema_version")} | {"driver": "gradient"}
