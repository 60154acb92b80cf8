"""Jobs of many calculations: an optimisation, a scan and a ladder of spin states.

The first is QCSchema's OptimizationInput. The others are an AtomicInput with one more field, `scan` or `spins`.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, Field, NonNegativeInt, PositiveInt, model_validator

from trah_schemas.solver_options import AnyCase, KeywordModel

Json = dict[str, Any]
Kind = Literal["single", "optimize", "scan", "spins"]

MOST_POINTS = 1000
KCAL_PER_HARTREE = 627.5094740631


class Optimization(KeywordModel):
    """The `keywords` of an OptimizationInput, under geomeTRIC's names."""

    program: Annotated[Literal["trah"], AnyCase] = Field("trah", description="Of the gradients.")
    maxiter: int = Field(300, ge=1, le=10_000, description="Steps of the geometry.")
    convergence_set: Annotated[
        Literal["gau", "gau_loose", "gau_tight", "gau_verytight", "nwchem_loose", "turbomole", "interfrag_tight"],
        AnyCase,
    ] = Field("gau", description="The thresholds; by default Gaussian's.")
    coordsys: Annotated[Literal["tric", "dlc", "hdlc", "prim", "cart"], AnyCase] = Field(
        "tric", description="The coordinates in which it steps."
    )
    frequencies: bool = Field(False, description="Add the Hessian and the thermochemistry at the end.")


class Scan(KeywordModel):
    """A rigid scan. The last atom of a bond or an angle moves, with all that hangs on it."""

    bond: tuple[NonNegativeInt, NonNegativeInt] | None = Field(None, description="Two atoms, counted from 0.")
    angle: tuple[NonNegativeInt, NonNegativeInt, NonNegativeInt] | None = Field(None, description="Or three.")
    values: list[float] = Field([], max_length=MOST_POINTS, description="Their distances, or the angles in degrees.")
    geometries: list[list[float]] = Field([], max_length=MOST_POINTS, description="Or whole geometries, each flat.")
    unit: Annotated[Literal["bohr", "angstrom"], AnyCase] = Field("bohr", description="Of the lengths here.")
    follow: bool = Field(False, description="Keep the first point's state, instead of seeking the lowest at each.")

    @model_validator(mode="after")
    def _one_coordinate(self) -> Self:
        atoms = self.bond or self.angle or ()
        if sum(map(bool, (self.bond, self.angle, self.geometries))) != 1 or bool(atoms) != bool(self.values):
            raise ValueError("give bond or angle with values, or else geometries")
        if len(set(atoms)) < len(atoms):
            raise ValueError("an atom is named twice")
        if not all(0 < value <= (180 if self.angle else 1e6) for value in self.values):
            raise ValueError("a distance is above 0, and an angle above 0 and up to 180 degrees")
        return self

    @property
    def coordinate(self) -> str:
        atoms = "-".join(map(str, self.bond or self.angle or ()))
        return f"bond {atoms} / {self.unit}" if self.bond else f"angle {atoms} / degrees" if self.angle else "frame"


class Spins(KeywordModel):
    """A ladder of spin states at one geometry."""

    multiplicities: list[PositiveInt] = Field(min_length=1, max_length=30, description="Each is 2S + 1.")


class FoundState(BaseModel):
    """The lowest state at one point or multiplicity. If none converged, `error` says so and the rest is null."""

    energy: float | None = None
    relative_kcal_mol: float | None = None
    s_squared: float | None = None
    stable: bool | None = None
    mulliken_spins: list[float] = []
    warnings: list[str] = []
    error: str | None = None


class ScanPoint(FoundState):
    value: float
    crossing: bool = Field(False, description="The state is not the continuation of the point before's.")


class SpinState(FoundState):
    multiplicity: int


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
