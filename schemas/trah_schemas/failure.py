"""QCSchema's FailedOperation as plain JSON, without the cost of importing QCElemental."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

DEEPEST_NESTING = 70
V2_NAMES = ("qcschema_atomic_input", "qcschema_atomic_result", "qcschema_failed_operation")


def schema_version(job: object) -> int:
    """The QCSchema version that `job` is written in; 1 where nothing says otherwise."""
    if not isinstance(job, Mapping):
        return 1
    if "input_specification" in job:
        return 1
    if "specification" in job:
        return 2
    # The layout decides: flat jobs that call themselves version 2 are older than that version.
    calls_itself_v2 = job.get("schema_version") in (2, "2") or job.get("schema_name") in V2_NAMES
    return 2 if calls_itself_v2 and "driver" not in job else 1


def failed_operation(
    job: object, error_type: str, message: str, extras: dict[str, Any] | None = None
) -> dict[str, Any]:
    """The answer to a job that failed, in the job's version. `job` may be any value; it comes back as `input_data`."""
    version = {"schema_name": "qcschema_failed_operation", "schema_version": 2} if schema_version(job) == 2 else {}
    identifier = job.get("id") if isinstance(job, Mapping) else None
    return version | json_safe(
        {
            "id": identifier if isinstance(identifier, str) else None,
            "input_data": job,
            "success": False,
            "error": {"error_type": error_type, "error_message": message, "extras": extras},
            "extras": {},
        }
    )


def json_safe(value: Any, depth: int = 0) -> Any:
    """A copy that strict JSON in UTF-8 can hold: NaN, half a surrogate pair and the like become text."""
    if isinstance(value, str):
        return value.encode(errors="backslashreplace").decode()
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if value is None or isinstance(value, int):
        return value
    if depth > DEEPEST_NESTING:
        return "..."
    if isinstance(value, Mapping):
        return {json_safe(str(key)): json_safe(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_safe(item, depth + 1) for item in value]
    for convert in ("tolist", "model_dump"):
        if hasattr(value, convert):
            return json_safe(getattr(value, convert)(), depth + 1)
    return json_safe(str(value))
