"""A short form of the fault benchmark."""

from benchmarks.service.deployments import OneMachine
from benchmarks.service.faults import run


def test_each_accepted_job_ends_once_with_the_right_energy(tmp_path):
    report = run(OneMachine, tmp_path, n_jobs=30, n_faults=3, seed=1)
    assert set(report["faults"]) == {"kill_worker", "kill_api", "kill_store"}
    assert report["passed"], report
