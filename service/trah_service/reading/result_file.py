"""The job that a saved result stands for: its own, or one at a geometry that it holds."""

from __future__ import annotations

from typing import Any

from trah_schemas.job_kinds import single_job
from trah_service.reading.tasks import Task
from trah_service.reading.text import ReadError

Json = dict[str, Any]


def job_of_json(value: object, frame: int | None, task: Task | None) -> Json:
    if isinstance(value, list) and len(value) == 1:
        value = value[0]
    if not isinstance(value, dict):
        raise ReadError("input", "this is a list, not one job; give one job a file, or post the list to /v1/batches")
    # A failure, and a v2 result, hold the job that they answer.
    job = value["input_data"] if isinstance(value.get("input_data"), dict) else value
    try:
        molecule = _chosen_molecule(value, job, frame, task)
    except ReadError:
        raise
    except (AttributeError, KeyError, TypeError, ValueError):
        raise ReadError("input", "this result is damaged: its geometries cannot be read") from None
    if molecule is None:
        return job
    single = single_job(job) | {"molecule": molecule}
    single.get("specification", single)["driver"] = "energy"
    return single


def _chosen_molecule(result: Json, job: Json, frame: int | None, task: Task | None) -> Json | None:
    if frame is not None:
        frames = [each["molecule"] for each in _parts(result) if each.get("molecule")]
        if not frames:
            raise ReadError("frame", "only an XYZ file, or a result with several geometries, has frames")
        if not 0 < abs(frame) <= len(frames):
            raise ReadError("frame", f"the result has {len(frames)} geometries: 1 is the first, -1 the last")
        return frames[frame - (frame > 0)]
    if task and task.transition_state and "scan" in job and job is not result:
        return _top([point for point in _parts(result) if point.get("molecule") and point["energy"] is not None])
    # What one wants of an optimisation or a crossing is its last geometry.
    return result.get("final_molecule") if job.keys() & {"initial_molecule", "crossing"} else None


def _parts(result: Json) -> list[Json]:
    holder = result if result.get("success", True) else result["error"].get("extras") or {}
    names = ("points", "states", "trajectory", "trajectory_results", "finished")
    return next((holder[name] for name in names if holder.get(name)), [])


def _top(points: list[Json]) -> Json:
    """The highest point that lies above both of its neighbours."""
    ordered = sorted(points, key=lambda point: point["value"]) if all("value" in each for each in points) else []
    triples = zip(ordered, ordered[1:], ordered[2:], strict=False)
    if not (tops := [top for left, top, right in triples if left["energy"] < top["energy"] >= right["energy"]]):
        raise ReadError(
            "scan", "none of its points lies above both neighbours: scan further, or choose one with --frame"
        )
    return max(tops, key=lambda point: point["energy"])["molecule"]
