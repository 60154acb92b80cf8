"""From a job as people send it, in either QCSchema version, to a v2 AtomicInput."""

from __future__ import annotations

import enum
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from qcelemental.models.v2 import AtomicInput

from trah_core.basis import basis_key
from trah_core.errors import InputError
from trah_core.hamiltonian.functionals import own_basis
from trah_qcengine.input.basis_sets import read_basis_set
from trah_qcengine.input.molecule import MOST_ATOMS, read_molecule
from trah_qcengine.input.pyscf_molecule import core_electrons
from trah_qcengine.input.refusals import blaming, shown
from trah_schemas.failure import schema_version

DEEPEST_NESTING = 64
SPECIFICATION_FIELDS = ("driver", "model", "keywords", "protocols", "extras")
RESULT_FIELDS = ("properties", "return_result", "wavefunction", "stdout", "stderr", "native_files", "success", "error")
SCHEMA_NAMES = (None, "qcschema_input", "qc_schema_input", "qcschema_atomic_input")


def read_job(data: object, *, max_atoms: int = MOST_ATOMS) -> tuple[AtomicInput, int]:
    """The job and the version that it came in. `data` is left as it is."""
    job = plain_job(data)
    version = schema_version(job)
    job = _input_of(job)
    if (name := job.pop("schema_name", None)) not in SCHEMA_NAMES:
        raise InputError("schema_name", f"a job is an AtomicInput ('qcschema_input'), not {shown(name)}")
    if (number := job.pop("schema_version", None)) not in (None, 1, 2, "1", "2"):
        raise InputError("schema_version", f"should be 1 or 2, not {shown(number)}")
    if version == 1:
        job["specification"] = {name: job.pop(name) for name in SPECIFICATION_FIELDS if name in job}
    elif misplaced := [name for name in SPECIFICATION_FIELDS if name in job]:
        raise InputError(misplaced[0], "belongs inside `specification` in QCSchema version 2")
    molecule = _object(job.get("molecule"), "molecule")
    job["specification"] = asked = _specification(_object(job.get("specification"), "specification"))
    cores_of = partial(core_electrons, basis=asked["model"].get("basis"), keywords=asked.get("keywords", {}))
    job["molecule"] = read_molecule(molecule, max_atoms, cores_of)
    if isinstance(job.get("id"), int):
        job["id"] = str(job["id"])
    with blaming(""):
        return AtomicInput.model_validate(job), version


def plain_job(data: object) -> dict[str, Any]:
    return _object(_plain(data, "job", 0), "job")


def _plain(value: Any, field: str, depth: int) -> Any:
    """A copy in JSON's types: from Python, a job may hold models and arrays."""
    if isinstance(value, enum.Enum):
        return value.value
    if isinstance(value, str):
        if not value.isascii() and value.encode(errors="ignore").decode() != value:
            raise InputError(field, f"the text {shown(value)} is not valid Unicode")
        return str(value)
    if depth > DEEPEST_NESTING:
        raise InputError(field, f"is nested more than {DEEPEST_NESTING} levels deep")
    if isinstance(value, Mapping):
        keys = [_plain(str(key), field, depth) for key in value]
        return {
            key: _plain(item, field if depth else key[:80], depth + 1)
            for key, item in zip(keys, value.values(), strict=True)
        }
    if isinstance(value, list | tuple):
        return [item if type(item) in (float, int) else _plain(item, field, depth + 1) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return _plain(value.model_dump(), field, depth) if hasattr(value, "model_dump") else value


def _object(value: object, field: str) -> dict[str, Any]:
    """Null stands for a field left out."""
    if not isinstance(value, dict):
        raise InputError(field, "is required" if value is None else f"should be a JSON object, not {shown(value)}")
    return {key: item for key, item in value.items() if item is not None}


def _input_of(job: dict[str, Any]) -> dict[str, Any]:
    """A result or a failure sent back stands for the job that it answered."""
    if "input_data" in job:
        job = _object(job["input_data"], "input_data")
        job.pop("provenance", None)
    if "success" not in job and "return_result" not in job:
        return job
    job = {key: item for key, item in job.items() if key not in (*RESULT_FIELDS, "schema_name", "provenance")}
    if isinstance(job.get("extras"), dict):
        job["extras"] = {key: item for key, item in job["extras"].items() if key not in ("trah", "qcvars")}
    return job


def _specification(specification: dict[str, Any]) -> dict[str, Any]:
    model = _object(specification.get("model"), "model")
    if unknown := model.keys() - {"method", "basis", "properties"}:
        raise InputError(
            f"model.{min(unknown)[:80]}", "`model` holds method, basis and properties; options go in `keywords`"
        )
    if own := own_basis(str(model.get("method"))):
        given = model.get("basis")
        if given not in (None, "", "(auto)") and not (isinstance(given, str) and basis_key(given) == basis_key(own)):
            raise InputError("model.basis", f"{shown(model['method'])} is defined with {own}: give that, or no basis")
        model["basis"] = own
    if not isinstance(model.get("basis", ""), str):
        model["basis"] = read_basis_set(model["basis"], "model.basis")
    if "driver" in specification:
        specification["driver"] = _lower_case(specification["driver"])
    protocols = _object(specification.get("protocols", {}), "protocols")
    for field in ("keywords", "extras"):
        _object(specification.get(field, {}), field)
    return specification | {"model": model, "protocols": {key: _lower_case(item) for key, item in protocols.items()}}


def _lower_case(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value
