"""A fresh Python finds the program with no import of ours."""

import json
import subprocess
import sys

import pytest

from tests.harness.jobs import HYDROGEN, WATER, job

H2_STO3G = -1.116714325  # Psi4 1.3.2


def python(*arguments):
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_registering_is_lazy():
    code = """
import importlib.util, sys
assert not {"qcengine", "numpy", "pydantic"} & set(sys.modules)
importlib.util.find_spec("qcengine")
import qcengine
assert qcengine.get_program("trah").get_version() and "trah" in qcengine.list_available_programs()
print("pyscf" in sys.modules, type(qcengine.__loader__).__name__)
"""
    assert python("-c", code).split() == ["False", "SourceFileLoader"]


def test_the_harness_may_be_imported_before_qcengine():
    code = "import trah_qcengine.harness, qcengine; print(qcengine.get_program('trah').name)"
    assert python("-W", "error::UserWarning", "-c", code).strip() == "trah"


def test_register_does_it_by_hand_and_may_be_repeated():
    import qcengine

    import trah_qcengine

    qcengine.unregister_program("trah")
    trah_qcengine.register()
    trah_qcengine.register()
    assert qcengine.get_program("trah").name == "trah"


def test_qcengine_run_prints_nothing_but_the_result(tmp_path):
    (tmp_path / "job.json").write_text(json.dumps(job(HYDROGEN)))
    code = "from qcengine.cli import main; main()"
    result = json.loads(python("-c", code, "run", "trah", str(tmp_path / "job.json"), "--ncores", "1"))
    assert result["return_result"] == pytest.approx(H2_STO3G, abs=1e-8)


def test_nothing_is_written_where_qcfractal_reads_the_result():
    """Its tasks have no sys.stdout, and their answer goes to file descriptor 1."""
    magnesium = {"symbols": ["Mg", "H", "H"], "geometry": [0, 0, 0, 0, 0, 3.2, 0, 0, -3.2]}
    jobs = [
        job(magnesium, "cc-pvdz", scf_type="df"),
        job(method="pbe-d3bj", driver="gradient", solvent="water", grid=0, protocols={"native_files": "all"}),
        job(WATER | {"fragments": [[0, 2], [1]]}),
        job(maxiter=1),
    ]
    code = f"""
import sys, qcengine
sys.stdout = None
outcomes = [qcengine.compute(job, "trah", task_config={{"ncores": 1}}).success for job in {jobs!r}]
assert outcomes == [True, True, False, False], outcomes
"""
    assert python("-c", code) == ""
