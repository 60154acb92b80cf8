"""One job from AtomicInput to AtomicResult. Every door ends here."""

from __future__ import annotations

import time
from dataclasses import replace

from qcelemental.models.v2 import AtomicInput, AtomicResult

import trah_core
from trah_core.derivatives import nuclear_gradient, nuclear_hessian
from trah_core.resources import job_resources
from trah_core.solution import IterationCallback, OccupiedOrbitals
from trah_qcengine.checkpoint import read_checkpoint
from trah_qcengine.failures import NotConvergedError
from trah_qcengine.log import job_log
from trah_qcengine.plan import Plan, plan_job
from trah_qcengine.resources import Resources
from trah_qcengine.result import build_result


def calculate(
    job: AtomicInput,
    resources: Resources,
    on_iteration: IterationCallback | None = None,
    checkpoint: bytes | None = None,
) -> AtomicResult:
    """Raises what `failures.expected_failure` knows for a job that is bad or fails."""
    began = time.perf_counter()
    plan = plan_job(job, resources.memory_mb)
    arguments = plan.keywords.solver_arguments()
    with job_resources(resources.ncores, resources.scratch_directory):
        solution = trah_core.solve(plan.mf, start=_start(plan, checkpoint), on_iteration=on_iteration, **arguments)
        solution.report.warnings[:0] = plan.warnings
        if not solution.converged:
            raise NotConvergedError(solution.report, arguments["g_convergence"], job_log(plan, solution, {}))
        derivatives = {}
        if plan.driver in ("gradient", "hessian"):
            derivatives["gradient"] = nuclear_gradient(plan.mf, solution)
        if plan.driver == "hessian":
            derivatives["hessian"] = nuclear_hessian(plan.mf, solution, **arguments)
        usage = {"nthreads": resources.ncores, "memory": resources.memory_gib, "wall_time": time.perf_counter() - began}
        return build_result(plan, solution, derivatives, usage)


def _start(plan: Plan, checkpoint: bytes | None) -> OccupiedOrbitals | None:
    """One set of orbitals cannot say how far a search or a spin flip had come, so those begin again."""
    if checkpoint is None or plan.keywords.n_starts > 1 or plan.keywords.broken_symmetry:
        return plan.start
    saved = read_checkpoint(checkpoint, plan.mol)
    return plan.start if saved is None else replace(saved, unfinished=plan.start is None)
