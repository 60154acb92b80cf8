"""The section that `opt=ModRedundant` reads. Its atoms count from 1."""

from __future__ import annotations

import re

from trah_service.reading.programs import reasons
from trah_service.reading.programs.coordinates import N_ATOMS, evenly, present_value
from trah_service.reading.programs.translation import Translation, whole_number
from trah_service.reading.text import Line, number_in

# The coordinate's letter, its atoms, perhaps a value, and what is to be done with it.
_ROW = re.compile(r"(?:([xbadlo]) )?((?:(?:[1-9][0-9]{0,5}|\*) ){1,4})(?:=? ?([-+]?[0-9]*\.[0-9]*) )?([a-z] .*)?")


def is_modredundant(line: Line) -> bool:
    return _match(line) is not None


def read_modredundant(job: Translation, lines: list[Line]) -> None:
    for line in lines:
        if not (row := _match(line)) or "*" in row[2] or row[1] in ("l", "o"):
            raise job.refuse(line, line.text, reasons.CONSTRAINTS)
        atoms, (action, *numbers) = [int(word) - 1 for word in row[2].split()], (row[4] or "b").split()
        value, fits = number_in(row[3] or ""), len(atoms) == ({"x": 1} | N_ATOMS).get(row[1], len(atoms))
        if not fits or (row[3] and (value is None or len(atoms) == 1)):
            raise job.refuse(line, line.text, "is not a coordinate with its atoms")
        if action == "f" and not numbers:
            job.coordinates.hold(atoms, value)
        elif action == "s" and len(numbers) == 2 and len(atoms) > 1 and (step := number_in(numbers[1])) is not None:
            if value is None and "geometry" in job.takes:
                raise job.refuse(line, line.text, "scans from a geometry that the job before has yet to give")
            first = present_value(line, job.molecule, atoms) if value is None else value
            count = whole_number(line, numbers[0], "number of steps")
            job.coordinates.step(line, atoms, evenly(line, first, first + count * step, count + 1))
        elif action == "b" and value is None:
            job.skip(line.text)
        else:
            raise job.refuse(line, line.text, reasons.CONSTRAINTS)


def _match(line: Line) -> re.Match[str] | None:
    return _ROW.fullmatch(" ".join(line.text.lower().replace(",", " ").split()) + " ")
