"""Single JSON values as people write them. Each function raises an InputError that names `field`."""

from __future__ import annotations

import math
from typing import Any

from trah_core.errors import InputError
from trah_qcengine.input.refusals import shown

_TRUTH = {"true": True, "false": False, "1": True, "0": False}


def as_list(value: object, field: str, length: int | None = None) -> list[Any]:
    if not isinstance(value, list):
        raise InputError(field, "is required" if value is None else f"should be a list, not {shown(value)}")
    if length is not None and len(value) != length:
        raise InputError(field, f"should have {length} entries, not {len(value)}")
    return value


def as_truth(value: object, field: str) -> bool:
    if isinstance(value, int | str) and value in (0, 1):
        return bool(value)
    if isinstance(value, str) and value.strip().lower() in _TRUTH:
        return _TRUTH[value.strip().lower()]
    raise InputError(field, f"should be true or false, not {shown(value)}")


def as_number(value: Any, field: str) -> float:
    try:
        text_or_number = value.lower().replace("d", "e").replace("−", "-") if isinstance(value, str) else value
        number = math.nan if isinstance(value, bool) else float(text_or_number)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise InputError(field, f"{shown(value)} is not a finite number")
    return number


def as_whole_number(value: object, field: str) -> int:
    number = as_number(value, field)
    if abs(number - round(number)) > 1e-8 or abs(number) > 1e6:
        raise InputError(field, f"should be a whole number below a million, not {shown(value)}")
    return round(number)
