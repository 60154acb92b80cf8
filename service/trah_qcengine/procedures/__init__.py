"""Jobs of many calculations."""

from __future__ import annotations

from typing import Any

from trah_core.resources import job_resources
from trah_qcengine.attempt import Attempt
from trah_qcengine.input.plan import Plan, plan_job
from trah_qcengine.procedures import scan, spins
from trah_qcengine.procedures.request import Request
from trah_schemas.procedures import Optimization, Scan, Spins


def check_procedure(request: Request) -> Plan:
    """The plan of a job's first calculation. Raises `InputError` if a later one could not run."""
    if isinstance(request.options, Scan):
        return plan_job(scan.point_jobs(request.job, request.options)[0])
    if isinstance(request.options, Spins):
        return next(iter([plan_job(job) for job in spins.state_jobs(request.job, request.options)]))
    return plan_job(request.job)


def run_procedure(request: Request, attempt: Attempt) -> dict[str, Any]:
    check_procedure(request)
    with job_resources(attempt.resources.ncores, attempt.resources.scratch_directory):
        if isinstance(request.options, Optimization):
            from trah_qcengine.procedures.optimization import optimize  # geomeTRIC takes half a second to load

            return optimize(request, request.options, attempt)
        if isinstance(request.options, Scan):
            return scan.scan(request, request.options, attempt)
        assert isinstance(request.options, Spins)
        return spins.ladder(request, request.options, attempt)
