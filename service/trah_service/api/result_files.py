"""Orbital files and cubes of a result. Like the checks, this runs in helper processes."""

from __future__ import annotations

import json

from trah_schemas.files import ORBITAL_FORMATS
from trah_service.api.checking import Refused, refused

_CUBE_POINTS = 200_000  # About 3 MB of text, which a browser draws at once.


def orbital_file(result: bytes, name: str) -> bytes | Refused:
    from trah_core.errors import InputError
    from trah_qcengine.orbital_files.writing import cube_text, orbitals_text

    stem, _, kind = name.rpartition(".")
    try:
        if kind == "cube":
            return cube_text(json.loads(result), stem, _CUBE_POINTS).encode()
        if stem == "orbitals" and kind in ORBITAL_FORMATS:
            return orbitals_text(json.loads(result), kind).encode()
    except InputError as error:
        return refused(422, None, str(error))
    return refused(404, None, "name: there are orbitals.molden, orbitals.fchk, and cubes such as spin.cube")
