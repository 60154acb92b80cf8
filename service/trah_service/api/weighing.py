"""What a body would cost in memory, counted before anything is built: 3 bytes of `[],` become 64."""

from __future__ import annotations

import re
from collections.abc import Iterator

from trah_service.reading import ReadError
from trah_service.reading.json_file import MAX_DEPTH

# With the body and its text that makes five times its size. Real numbers take about 1.5 times theirs.
_MOST_GROWTH = 3
_ALWAYS_ALLOWED_BYTES = 64 * 2**20

# CPython's bytes for what each sign stands for. Zeros share one object.
_JSON_COSTS = {",": 32, "[": 64, "{": 200, ":": 50, '"': 20, ",0.0,": -24, " 0.0,": -24}
_TEXT_COSTS = {"\n": 120}

_STRING = r'"(?:[^"\\]++|\\.)*+"'
_TO_BRACKET = re.compile(rf'(?:[^"\[\]{{}}]++|{_STRING})*+([\[\]{{}}])', re.DOTALL)
_TO_BRACKET_OR_COMMA = re.compile(rf'(?:[^",\[\]{{}}]++|{_STRING})*+([,\[\]{{}}])', re.DOTALL)
_JSON_START = re.compile(r"\s*[\[{]")
_LIST_START = re.compile(r"\s*\[")


class TooDense(ReadError):
    def __init__(self) -> None:
        super().__init__("body", "it holds far more values, lists or lines than a job of its size can have")


def weigh(text: str) -> None:
    costs = _JSON_COSTS if _JSON_START.match(text) else _JSON_COSTS | _TEXT_COSTS
    cost = sum(text.count(sign) * size for sign, size in costs.items())
    if cost > max(_MOST_GROWTH * len(text), _ALWAYS_ALLOWED_BYTES):
        raise TooDense


def item_spans(text: str) -> Iterator[tuple[int, int]]:
    """Where each item of a JSON list begins and ends. Raises ValueError if the brackets are not those of one list."""
    if not (opening := _LIST_START.match(text)):
        raise ValueError
    start = position = opening.end()
    depth = brackets = 0
    while depth <= MAX_DEPTH and (match := (_TO_BRACKET if depth else _TO_BRACKET_OR_COMMA).match(text, position)):
        sign, position = match[1], match.end()
        if sign in "[{":
            depth, brackets = depth + 1, brackets + 1
            if brackets * _JSON_COSTS["["] > max(_MOST_GROWTH * (position - start), _ALWAYS_ALLOWED_BYTES):
                raise TooDense
        elif depth:
            depth -= 1
        elif sign == "}":
            break
        else:
            yield start, position - 1
            start, brackets = position, 0
            if sign == "]":
                if text[position:].strip():
                    break
                return
    raise ValueError
