"""An unpatched QCFractal server and compute manager find the program and run it."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.harness.fractal_server import running_fractal
from tests.harness.jobs import AMINO, WATER

pytestmark = pytest.mark.fractal
EXAMPLE = Path(__file__).parents[2] / "examples" / "qcfractal_records.py"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        # The manager runs whichever python3 is first on the PATH.
        patch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
        with running_fractal(tmp_path_factory.mktemp("fractal")) as running:
            yield running


def portal_molecule(fields):
    from qcportal.molecules import Molecule

    return Molecule(**fields)


def single_point(server, molecule, basis, driver="energy", protocols=None, **keywords):
    client = server.client()
    _, ids = client.add_singlepoints(portal_molecule(molecule), "trah", driver, "hf", basis, keywords, protocols)
    assert server.await_results(ids, timeout=300)
    return client.get_singlepoints(ids[0])


def test_the_report_and_qcvars_arrive_in_the_record(server):
    protocols = {"wavefunction": "orbitals_and_eigenvalues", "native_files": "all"}
    record = single_point(
        server, AMINO, "6-31g*", "gradient", protocols, puream=False, scf_properties=["mayer_indices"]
    )
    assert record.status == "complete", record.error
    properties = record.properties
    assert properties["return_energy"] == pytest.approx(-55.549434487298505, abs=1e-6)  # Psi4 1.3.2
    assert record.extras["trah"]["stability"]["internal"]["stable"]
    assert properties["scf spin squared"] == record.extras["trah"]["s_squared"] == pytest.approx(0.757, abs=0.005)
    assert properties["scf lowest hessian eigenvalue"] > 0 and properties["scf homo-lumo gap"] > 0
    assert len(properties["mayer indices"]) == 9 and "stable: a minimum" in record.stdout
    assert record.native_files["orbitals.molden"].data.startswith("[Molden Format]")
    assert record.wavefunction.scf_orbitals_b.shape == (19, 19)


def test_the_driver_properties(server):
    record = single_point(server, WATER, "cc-pvdz", "properties")
    assert record.status == "complete", record.error
    assert record.return_result["mulliken_charges"][0] == pytest.approx(-0.3219561, abs=1e-5)  # Psi4 1.3.2


def test_a_failure_arrives_with_its_trace(server):
    record = single_point(server, WATER, "6-31g", maxiter=1, guess="core")
    assert record.status == "error" and record.error["error_type"] == "convergence_error"
    assert len(record.error["extras"]["trah"]["iterations"]) >= 2
    assert "NOT CONVERGED" in record.error["error_message"]


def test_bad_input_arrives_with_its_cause(server):
    error = single_point(server, WATER, "no-such-basis").error
    assert error["error_type"] == "input_error" and "model.basis" in error["error_message"]


def test_the_example_runs_a_dataset_and_an_optimisation(server):
    done = subprocess.run([sys.executable, EXAMPLE, server.get_uri()], capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stderr
    energies = {line.split()[0]: float(line.split()[1]) for line in done.stdout.splitlines()}
    # HF/STO-3G minima from Psi4 1.3.2
    assert energies["optimised-amino"] == pytest.approx(-54.839298, abs=2e-6)
    assert energies["water"] == pytest.approx(-74.965901, abs=2e-6) and energies["amino"] > energies["optimised-amino"]
