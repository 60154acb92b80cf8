"""A minimum or a transition state, as QCSchema's OptimizationResult."""

from __future__ import annotations

import numpy as np
from qcelemental.models.v2 import AtomicResult, OptimizationResult

from trah_qcengine.attempt import Attempt
from trah_qcengine.output.log import procedure_log
from trah_qcengine.output.result import as_json, provenance
from trah_qcengine.procedures.carried import CarriedState
from trah_qcengine.procedures.constraints import held_by
from trah_qcengine.procedures.driver import Driver
from trah_qcengine.procedures.goals import Minimum, Saddle
from trah_qcengine.procedures.projection import ProjectedMinimum, projected_report, projection_states
from trah_qcengine.procedures.request import Request
from trah_schemas.job_kinds import Json
from trah_schemas.procedures import Optimization


def optimize(request: Request, options: Optimization, attempt: Attempt) -> Json:
    geometry = np.array(request.job.molecule.geometry)
    is_projected = options.spin_projected
    states = projection_states(request.job, attempt) if is_projected else [CarriedState(request.job, attempt)]
    driver = Driver(states, options, attempt, held_by(options, geometry))
    goal = Saddle() if options.transition else Minimum(leaves_saddle=options.leaves_saddle)
    end, *high_spin = driver.settle(ProjectedMinimum() if is_projected else goal, geometry, options.frequencies)
    if is_projected:
        end["extras"]["trah"] = projected_report([end, *high_spin])
    steps = [AtomicResult(**step) for step in (*driver.steps[:-1], end)]
    last = steps[-1]
    forces = np.linalg.norm(driver.gradient if is_projected else last.properties.return_gradient, axis=1)
    result = OptimizationResult(
        id=request.given.id,
        input_data=request.given,
        final_molecule=last.molecule,
        trajectory_results=steps,
        trajectory_properties=[step.properties for step in steps],
        properties={
            "nuclear_repulsion_energy": last.properties.nuclear_repulsion_energy,
            "return_energy": last.properties.return_energy,
            "return_gradient": last.properties.return_gradient,
            "optimization_iterations": len(steps),
            "final_max_force": forces.max(),
            "final_rms_force": np.sqrt(np.mean(forces**2)),
        },
        extras={"trah": last.extras["trah"]},
        stdout=last.stdout and procedure_log(attempt.own_milestones, last.stdout),
        success=True,
        provenance=provenance(),
    )
    return as_json(result, request.version)
