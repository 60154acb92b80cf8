"""Orbital files, cubes and the verdict of a result. Like the checks, this runs in helper processes."""

from __future__ import annotations

import json

from trah_schemas.files import ORBITAL_FORMATS, OrbitalSet
from trah_schemas.verdicts import verdict_of
from trah_service.api.checking import Refused, refused

_CUBE_POINTS = 200_000  # About 3 MB of text, which a browser draws at once.


def verdict_text(result: bytes) -> str:
    verdict = verdict_of(json.loads(result))
    return verdict.model_dump_json() if verdict else "null"


def orbital_file(result: bytes, name: str, of_set: OrbitalSet = "canonical") -> bytes | Refused:
    from trah_core.errors import InputError
    from trah_qcengine.output.orbital_files import cube_text, orbitals_text

    stem, _, kind = name.rpartition(".")
    try:
        if kind == "cube":
            return cube_text(json.loads(result), stem, _CUBE_POINTS, of_set).encode()
        if stem == "orbitals" and kind in ORBITAL_FORMATS:
            return orbitals_text(json.loads(result), kind, of_set).encode()
    except InputError as error:
        return refused(422, None, str(error))
    return refused(404, None, "name: there are orbitals.molden, orbitals.fchk, and cubes such as spin.cube")
