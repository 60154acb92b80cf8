"""The constraints and the scan of ORCA's %geom. Its atoms count from 0."""

from __future__ import annotations

import re

from trah_service.reading.programs import reasons
from trah_service.reading.programs.coordinates import N_ATOMS, evenly
from trah_service.reading.programs.translation import Translation
from trah_service.reading.text import Line, number_in

_ATOM = "[0-9]{1,6}"


def read_coordinates(job: Translation) -> None:
    for line, _, text in job.asked["constraints"]:
        if rest := re.sub(r"\{[^{}]*\}", "", text).strip():
            raise job.refuse(line, rest, "is not a constraint between braces")
        for each in re.findall(r"\{([^{}]*)\}", text):
            _constraint(job, line, each.split())
    for line, _, text in job.asked["scan"]:
        for each in re.split(r" (?=[abd] )", text):
            _scan(job, line, each)
    for atom, symbol in enumerate(job.molecule["symbols"]):
        if job.is_on("frozen_hydrogens" if symbol == "H" else "frozen_others"):
            job.coordinates.hold([atom])


def _constraint(job: Translation, line: Line, words: list[str]) -> None:
    """`B 0 1 C`, `B 0 1 1.25 C`, `C 5 C` or `C 2:5 C`."""
    text = " ".join(words)
    if places := re.fullmatch(f"c ({_ATOM})(?: ?: ?({_ATOM}))? c", text):
        first, last = int(places[1]), int(places[2] or places[1])
        if not first <= last < len(job.molecule["symbols"]):
            raise job.refuse(line, text, "names atoms that the molecule does not have")
        for atom in range(first, last + 1):
            job.coordinates.hold([atom])
        return
    count = N_ATOMS.get(text[:1], 0)
    row = re.fullmatch(f"[abd]((?: {_ATOM}){{{count}}})( \\S+)? c", text)
    if not row or (row[2] and number_in(row[2].strip()) is None):
        raise job.refuse(line, text, reasons.CONSTRAINTS)
    job.coordinates.hold(list(map(int, row[1].split())), number_in((row[2] or "").strip()))


def _scan(job: Translation, line: Line, text: str) -> None:
    """`B 0 1 = 1.35, 1.10, 12`, or `B 0 1 [1.35 1.3]`."""
    row = re.fullmatch(f"[abd]((?: {_ATOM}){{{N_ATOMS.get(text[:1], 0)}}})(?: ?\\[(.*)\\]| (.*))", text)
    words = (row[2] or row[3] or "").replace(",", " ").split() if row else []
    numbers = [number for word in words if (number := number_in(word)) is not None]
    if not (row and words) or len(numbers) < len(words) or (row[3] and (len(numbers) != 3 or numbers[2] % 1)):
        raise job.refuse(line, text, "is not a coordinate with its first value, its last and the number of points")
    values = evenly(line, numbers[0], numbers[1], int(numbers[2])) if row[3] else numbers
    job.coordinates.step(line, list(map(int, row[1].split())), values)
