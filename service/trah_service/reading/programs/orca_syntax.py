"""The syntax of an ORCA input: `!` lines, `%` blocks of settings, and coordinates between stars."""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from trah_service.reading.text import Line, number_in, quoted

_TOKEN = re.compile(r'"[^"]*"|[^\s,;=%"\[]+(?:\s*\[[^\]]*\])?|\[')
_SWITCHES = ("true", "false", "on", "off")
# Settings that hold others, up to an `end` of their own.
_NESTED = re.compile(r"diis|kdiis|soscf|damp|shift|trah|constraints|scan|new\w+(gto|ecp)|new(gto|ecp)")


class Token(NamedTuple):
    line: Line
    text: str
    """In lower case."""
    written: str


class Setting(NamedTuple):
    line: Line
    name: str
    values: list[str]
    """In lower case; text keeps its quotes."""


def sections(lines: list[Line]) -> Iterator[list[Line]]:
    """Each line that begins with !, % or *, and those up to the next."""
    lines = [line._replace(text=text) for line in lines for text in _statements(line.text)]
    starts = [index for index, line in enumerate(lines) if line.text[0] in "!%*$" or index == 0]
    closing = None
    for start, stop in zip(starts, [*starts[1:], len(lines)], strict=False):
        first, rest = lines[start], lines[start + 1 : stop]
        if first.text[0] not in "!%*":
            raise first.error(f"ORCA's {quoted(first.text)} stands outside any block")
        if re.match(r"\*\s*(?!\w+file)\w", first.text, re.IGNORECASE):
            if rest and rest[-1].text.endswith("*"):
                rest[-1] = rest[-1]._replace(text=rest[-1].text.rstrip("* "))
            elif stop < len(lines) and lines[stop].text == "*":
                closing = stop
            else:
                raise lines[stop - 1].error("the coordinates end with no closing *; is the file cut short?")
        elif rest and first.text[0] != "%":
            raise rest[0].error(f"ORCA's {quoted(rest[0].text)} stands outside any block")
        if start != closing and not (first.text == "*" and not rest):
            yield [first, *rest]


def _statements(text: str) -> list[str]:
    """A comment ends at the next # or with the line. A block may begin within a line."""
    text = re.sub("#[^#]*(#|$)", " ", text)
    return [part for piece in re.findall(r'%?(?:"[^"]*"|[^%])*', text) if (part := piece.strip())]


def tokens_of(lines: list[Line]) -> list[Token]:
    return [Token(line, word.lower(), word) for line in lines for word in _TOKEN.findall(line.text)]


def settings_of(tokens: list[Token]) -> Iterator[Setting]:
    """A name takes one word, or numbers, or all up to its own `end`."""
    remaining = deque(tokens)
    while remaining:
        line, name, written = remaining.popleft()
        if name == "end":
            continue
        values = [remaining.popleft().text] if remaining and remaining[0].text != "end" else []
        is_plain = not values or values[0] in _SWITCHES or number_in(values[0]) is not None
        is_nested = _NESTED.fullmatch(name) and (name.startswith("new") or not is_plain)
        while remaining and remaining[0].text != "end" and (is_nested or number_in(remaining[0].text) is not None):
            values.append(remaining.popleft().text)
        yield Setting(line, re.sub(r"\s", "", written), values)
