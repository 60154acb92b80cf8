"""How inputs and results are stored: JSON, compressed by zlib, whose checksum shows damage."""

from __future__ import annotations

import json
import zlib
from typing import Any

# The first byte. Store formats 1 and 2 left small values plain.
_PLAIN = b"j"
_ZLIB = b"z"
_COMPRESS_FAST_FROM_BYTES = 2**20


class Damaged(Exception):
    """Stored bytes are not those that were written."""


def to_json(value: object) -> bytes:
    """Strict JSON in ASCII: NaN and the infinities become null."""
    try:
        return json.dumps(value, separators=(",", ":"), allow_nan=False).encode()
    except ValueError:
        return to_json(json.loads(json.dumps(value), parse_constant=lambda _: None))


def pack(value: object) -> bytes:
    text = to_json(value)
    return _ZLIB + zlib.compress(text, 1 if len(text) > _COMPRESS_FAST_FROM_BYTES else 6)


def unpack_text(packed: bytes) -> bytes:
    try:
        if packed[:1] == _ZLIB:
            return zlib.decompress(memoryview(packed)[1:])
        if packed[:1] == _PLAIN:
            json.loads(packed[1:].decode("ascii"))
            return packed[1:]
    except (zlib.error, ValueError) as error:
        raise Damaged("it is cut short or altered") from error
    raise Damaged("it is empty or its start is altered")


def unpack(packed: bytes) -> Any:
    return json.loads(unpack_text(packed))


def pack_trace(rows: list[bytes], log: list[bytes]) -> bytes:
    """A job's iterations as they were streamed, and what its interrupted attempts wrote."""
    lists = {"iterations": rows, "log": log}
    return pack({name: [text.decode(errors="replace") for text in texts] for name, texts in lists.items()})


def unpack_trace(packed: bytes) -> tuple[list[bytes], list[bytes]]:
    trace = unpack(packed)
    try:
        return [row.encode() for row in trace["iterations"]], [text.encode() for text in trace["log"]]
    except (KeyError, TypeError, AttributeError) as error:
        raise Damaged("it holds something else") from error


def short_text(text: object, length: int) -> str:
    """Users' text as a record can hold it: cut, and valid UTF-8."""
    return str(text)[:length].encode(errors="replace").decode()


def record_summary(found: Any) -> dict[str, Any]:
    """A record's `summary` field for a JobSummary."""
    texts = {name: getattr(found, name) for name in ("name", "formula", "method", "basis", "driver", "kind")}
    sizes = {name: int(getattr(found, name)) for name in ("n_atoms", "n_basis_functions", "charge", "multiplicity")}
    return {name: short_text(text, 200) for name, text in texts.items() if text} | sizes


def error_summary(failure: dict[str, Any]) -> str:
    """A record's `error` field for a FailedOperation."""
    error = failure["error"]
    first_paragraph = error["error_message"].partition("\n\n")[0]  # The log may follow it.
    return json.dumps({"error_type": error["error_type"], "error_message": short_text(first_paragraph, 500)})
