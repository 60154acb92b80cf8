"""How inputs and results are stored: JSON, compressed when large. The first byte says which."""

from __future__ import annotations

import json
import zlib
from typing import Any

_PLAIN, _ZLIB = b"j", b"z"
_COMPRESS_FROM_BYTES = 512
_COMPRESS_FAST_FROM_BYTES = 2**20


def to_json(value: object) -> bytes:
    """Strict JSON in ASCII: NaN and the infinities become null."""
    try:
        return json.dumps(value, separators=(",", ":"), allow_nan=False).encode()
    except ValueError:
        return to_json(json.loads(json.dumps(value), parse_constant=lambda _: None))


def pack(value: object) -> bytes:
    text = to_json(value)
    if len(text) < _COMPRESS_FROM_BYTES:
        return _PLAIN + text
    return _ZLIB + zlib.compress(text, 1 if len(text) > _COMPRESS_FAST_FROM_BYTES else 6)


def unpack_text(packed: bytes) -> bytes:
    return zlib.decompress(memoryview(packed)[1:]) if packed[:1] == _ZLIB else packed[1:]


def unpack(packed: bytes) -> Any:
    return json.loads(unpack_text(packed))


def pack_trace(rows: list[bytes], log: list[bytes]) -> bytes:
    """A job's iterations as they were streamed, and what its interrupted attempts wrote."""
    return pack({"iterations": [row.decode() for row in rows], "log": [text.decode(errors="replace") for text in log]})


def unpack_trace(packed: bytes) -> tuple[list[bytes], list[bytes]]:
    trace = unpack(packed)
    return [row.encode() for row in trace["iterations"]], [text.encode() for text in trace["log"]]


def short_text(text: object, length: int) -> str:
    """Users' text as a record can hold it: cut, and valid UTF-8."""
    return str(text)[:length].encode(errors="replace").decode()


def error_summary(failure: dict[str, Any]) -> str:
    """A record's `error` field for a FailedOperation."""
    error = failure["error"]
    first_paragraph = error["error_message"].partition("\n\n")[0]  # The log may follow it.
    return json.dumps({"error_type": error["error_type"], "error_message": short_text(first_paragraph, 500)})
