"""What FastAPI cannot infer for the OpenAPI document, because bodies are read and written as plain JSON."""

from __future__ import annotations

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from trah_schemas.job import Job
from trah_schemas.procedures import Couplings, Crossing, Irc, Optimization, Scan, Spins
from trah_schemas.report import Report


class _Open(BaseModel):
    model_config = ConfigDict(extra="allow")


class ResultExtras(_Open):
    trah: Report


class AtomicResult(_Open):
    """A QCSchema AtomicResult, in the version that was sent."""

    success: Literal[True]
    return_result: Any = Field(description="The energy, gradient, Hessian or properties that `driver` asked for.")
    properties: dict[str, Any]
    extras: ResultExtras


class ProcedureResult(_Open):
    """A QCSchema OptimizationResult, or a table with `points` or `states`."""

    success: Literal[True]


class ComputeError(_Open):
    error_type: Literal["input_error", "convergence_error", "resource_error", "unknown_error", "cancelled"]
    error_message: str = Field(description="Names the field and the cause.")
    extras: dict[str, Any] | None = Field(None, description="The report or the iterations so far, and the log.")


class FailedOperation(_Open):
    """A QCSchema FailedOperation."""

    success: Literal[False]
    error: ComputeError


def _schema(model: type[BaseModel]) -> dict[str, Any]:
    """With its parts written out: a reference would point into the whole document."""
    schema = model.model_json_schema()
    parts = schema.pop("$defs", {})

    def resolved(node: Any) -> Any:
        if isinstance(node, dict):
            target = parts[node["$ref"].rpartition("/")[2]] if "$ref" in node else {}
            return {name: resolved(value) for name, value in (target | node).items() if name != "$ref"}
        return node

    return resolved(schema)


_EXAMPLE = {
    "driver": "energy",
    "model": {"method": "hf", "basis": "sto-3g"},
    "molecule": {"symbols": ["H", "H"], "geometry": [0, 0, 0, 0, 0, 1.4]},
}
_SPECIFICATION = {
    "driver": {"enum": ["energy", "gradient", "hessian", "properties"]},
    "model": {
        "type": "object",
        "required": ["method", "basis"],
        "properties": {"method": {"type": "string"}, "basis": {"type": ["string", "object"]}},
    },
    "keywords": {"type": "object"},
    "protocols": {"type": "object"},
}
_MOLECULE = {
    "type": "object",
    "required": ["symbols", "geometry"],
    "properties": {
        "symbols": {"type": "array", "items": {"type": "string"}},
        "geometry": {"type": "array", "items": {"type": ["number", "array"]}, "description": "In bohr."},
        "molecular_charge": {"type": "number"},
        "molecular_multiplicity": {"type": "number"},
        "name": {"type": "string"},
    },
}
_ATOMIC_INPUT = {
    "anyOf": [
        {
            "title": "AtomicInput, QCSchema v1",
            "type": "object",
            "required": ["molecule", "driver", "model"],
            "properties": {"molecule": _MOLECULE, **_SPECIFICATION},
        },
        {
            "title": "AtomicInput, QCSchema v2",
            "type": "object",
            "required": ["molecule", "specification"],
            "properties": {
                "molecule": _MOLECULE,
                "specification": {"type": "object", "required": ["driver", "model"], "properties": _SPECIFICATION},
            },
        },
        {
            "title": "OptimizationInput, QCSchema v1 or v2",
            "type": "object",
            "required": ["initial_molecule"],
            "properties": {
                "initial_molecule": _MOLECULE,
                "input_specification": {"type": "object", "properties": _SPECIFICATION},
                "keywords": _schema(Optimization),
                "specification": {"type": "object"},
            },
        },
    ],
    "properties": {
        **{model.__name__.lower(): _schema(model) for model in (Scan, Spins, Crossing, Irc, Couplings)},
        "earlier_jobs": {"type": "array", "items": {"type": "object"}, "description": "To run first, in this order."},
        "from_previous": {"type": "array", "items": {"enum": ["geometry", "orbitals"]}},
    },
}


def _body(schema: dict[str, Any], example: object) -> dict[str, Any]:
    return {"requestBody": {"required": True, "content": {"application/json": {"schema": schema, "example": example}}}}


JOB_BODY = _body(_ATOMIC_INPUT, _EXAMPLE)
BATCH_BODY = _body({"type": "array", "minItems": 1, "items": _ATOMIC_INPUT}, [_EXAMPLE])

Responses = dict[int | str, dict[str, Any]]
REFUSALS: Responses = {
    "4XX": {"model": FailedOperation, "description": "Refused; the message names the field and the cause."},
    503: {"model": FailedOperation, "description": "The job store is away or full; see `Retry-After`."},
}
RESULT_OR_JOB: Responses = {
    200: {"model": AtomicResult | ProcedureResult | FailedOperation, "description": "The job's outcome."},
    202: {"model": Job, "description": "It has not finished yet, and goes on."},
}
