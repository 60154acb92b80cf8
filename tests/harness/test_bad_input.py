"""Bad input is an input_error that names the field and the cause, at every door and before any work."""

import json
import math

import pytest
import qcengine
from qcelemental.models import v1, v2

from tests.harness.cases import compute
from tests.harness.jobs import AMINO, HYDROGEN, HYDROGEN_IODIDE, WATER, as_v2, atom, job
from trah_core.errors import InputError
from trah_qcengine.runner import run_job
from trah_qcengine.validation import check_job


def nested(depth):
    value = {}
    for _ in range(depth):
        value = {"a": value}
    return value


def water(**fields):
    return job(WATER | fields)


def one_shell(**fields):
    shell = {"angular_momentum": [0], "harmonic_type": "spherical", "exponents": [1.0], "coefficients": [[1.0]]}
    return {"name": "mine", "center_data": {"h": {"electron_shells": [shell | fields]}}, "atom_map": ["h", "h"]}


BAD_JOBS = [
    (job(basis="def2-svpx"), "model.basis", "unknown basis set 'def2-svpx'; the nearest"),
    (job(basis=None), "model.basis", "required"),
    (job(basis=7), "model.basis", "a name or a QCSchema BasisSet"),
    (job(basis="H S\n1.0 1.0"), "model.basis", "unknown basis"),
    (job(basis="6-31g(9z)"), "model.basis", "unknown basis"),
    (job(HYDROGEN_IODIDE, "cc-pvdz"), "model.basis", "no functions for I"),
    (job(atom("Ag"), "cc-pvdz-pp-nr"), "model.basis", "needs a core potential"),
    (job(atom("He", molecular_multiplicity=3)), "model.basis", "too few"),
    (job(basis=one_shell()), "model.basis.atom_map", "has 2 atoms"),
    (job(HYDROGEN, one_shell(exponents=[-1.0])), "model.basis.center_data.h", "positive"),
    (job(HYDROGEN, one_shell(coefficients=[[0.0]])), "model.basis.center_data.h", "zero"),
    (job(HYDROGEN, one_shell(angular_momentum=[40])), "model.basis.center_data.h", "angular momentum"),
    (job(method="b3lpy"), "model.method", "b3lyp"),
    (job(method="ccsd"), "model.method", "SCF program"),
    (job(method=None), "model.method", "required"),
    (job() | {"model": {"method": "hf", "basis": "sto-3g", "reference": "uhf"}}, "model.reference", "keywords"),
    (job(driver="optimize"), "driver", "'energy', 'gradient'"),
    (job(protocols={"wavefunction": "some"}), "protocols.wavefunction", "orbitals_and_eigenvalues"),
    (job() | {"keywords": ["maxiter"]}, "keywords", "JSON object"),
    (job() | {"keyword": {}}, "keyword", "not a field"),
    (job() | {"extras": nested(100)}, "", "nested more than"),
    (job(max_iter=5), "keywords", "unknown keyword 'max_iter'; the nearest known one is 'maxiter'"),
    (job(maxiter="many"), "keywords.maxiter", "integer"),
    (job(g_convergence=math.nan), "keywords.g_convergence", "nan"),
    (job(scf_type="cd"), "keywords.scf_type", "'exact'"),
    (job(grid=12), "keywords.grid", "less than or equal to 9"),
    (job(grid=[99, 591]), "keywords.grid", "590"),
    (job(grid=3, dft_radial_points=99), "keywords", "either grid"),
    (job(scf_type="df", df_basis_scf="nonesuch"), "keywords.df_basis_scf", "unknown basis"),
    (job(basis_by_element={"Oxygen": "6-31g"}), "keywords.basis_by_element", "not an element"),
    (job(basis_by_element={"O": "sarc-dkh2"}), "keywords.basis_by_element.O", "no functions for O"),
    (job(solvent="watter"), "keywords.solvent", "'water'"),
    (job(AMINO, reference="rhf"), "keywords.reference", "singlets"),
    (job(HYDROGEN, reference="rhf", broken_symmetry={"unpaired": [1, 1]}), "keywords.reference", "uhf"),
    (job(HYDROGEN, broken_symmetry={"unpaired": [2, 2]}), "keywords.broken_symmetry", ""),
    (job(broken_symmetry={"high_spin_multiplicity": 3, "flip_atoms": [3]}), "keywords.broken_symmetry", "3"),
    (job(HYDROGEN_IODIDE, "def2-svp", relativistic="dkh2"), "keywords.relativistic", ""),
    (job(HYDROGEN_IODIDE, "def2-svp", scf_properties=["mbis_charges"]), "keywords.scf_properties", "ECP"),
    (job(initial_wavefunction={"restricted": True}), "keywords.initial_wavefunction", "protocols"),
    (job(None), "molecule", "required"),
    (job("O 0 0 0"), "molecule", "JSON object"),
    (water(symbols=["O", "H", "Xx"]), "molecule.symbols", "'Xx' (atom 2) is not an element"),
    (water(symbols=[], geometry=[]), "molecule.symbols", "0 atoms"),
    (water(symbols=["H"] * 100_000), "molecule.symbols", "100000 atoms"),
    (water(geometry=[0, 0, 0, 1, 1]), "molecule.geometry", "need 9"),
    (water(geometry=[0, 0, 0, 0, 0, 2, 0, 2, math.nan]), "molecule.geometry", "nan is not a finite number"),
    (water(geometry=[0, 0, 0, 0, 0, 2, 0, 2, 1e300]), "molecule.geometry", "beyond"),
    (water(geometry=[0, 0, 0, 0, 0, 2, 0, 0, 2]), "molecule.geometry", "atoms 1 and 2 are too close"),
    (water(geometry=[0, 0, 0, 0, 0, 2, 0, 0, 2], validated=True), "molecule.geometry", "too close"),
    (water(molecular_multiplicity=2), "molecule.molecular_multiplicity", "10 electrons"),
    (water(molecular_multiplicity=2, validated=True), "molecule.molecular_multiplicity", "must be odd"),
    (water(molecular_multiplicity=13), "molecule.molecular_multiplicity", "from 1 to 11"),
    (job(atom("Xe", molecular_charge=28), "def2-svp"), "molecule.molecular_charge", "-2 electrons"),
    (water(molecular_charge=11), "molecule.molecular_charge", "-1 electrons"),
    (water(molecular_charge=0.5), "molecule.molecular_charge", "whole number"),
    (water(charge=1), "molecule.charge", "molecular_charge"),
    (water(masses=[1, 1, 1]), "molecule.masses", "mass: 1.0"),
    (water(atomic_numbers=[7, 1, 1]), "molecule.atomic_numbers", "Z: 7"),
    (job(HYDROGEN, one_shell(exponents=None)), "model.basis", "'exponents' is missing"),
    (water(atom_labels=["a" * 10**6, "", ""]), "molecule.atom_labels", "up to 200"),
    (water(real=[True, False]), "molecule.real", "3 entries"),
    (water(fragments=[[0, 2], [1]]), "molecule.fragments", "in order"),
    (water(fragments=[[0], [1, 2]], fragment_charges=[1, 0], molecular_charge=0), "molecule", "chg"),
    (water(name="\ud800"), "molecule", "Unicode"),
]


@pytest.mark.parametrize(("bad", "field", "cause"), BAD_JOBS, ids=[f"{field}-{cause}" for _, field, cause in BAD_JOBS])
def test_the_field_and_the_cause_are_named(bad, field, cause, capfd):
    with pytest.raises(InputError) as raised:
        check_job(bad)
    assert raised.value.field.startswith(field) and cause in raised.value.cause
    answers = {1: [run_job(bad)], 2: [run_job(as_v2(bad)), compute(as_v2(bad))]}
    answers[1].append(qcengine.compute(bad, "trah").dict())
    for version, failures in answers.items():
        for failure in failures:
            message = failure["error"]["error_message"]
            assert failure["error"]["error_type"] == "input_error", message
            assert field in message and cause in message and "Traceback" not in message
            assert failure.get("schema_version", 1) == version
    json.dumps(answers[1][0], allow_nan=False, ensure_ascii=False).encode()
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize("value", [None, 3, "job", [], [job()], {}])
def test_what_is_no_job_at_all_comes_back(value):
    failure = run_job(value)
    assert failure["error"]["error_type"] == "input_error" and failure["input_data"] == value


@pytest.mark.parametrize("version", [dict, as_v2])
def test_raise_error_raises_qcengines_own_exception(version):
    with pytest.raises(qcengine.exceptions.InputError, match=r"molecule\.molecular_charge"):
        qcengine.compute(version(water(molecular_charge=0.5)), "trah", raise_error=True)


@pytest.mark.parametrize(("models", "version"), [(v1, dict), (v2, as_v2)])
def test_a_model_that_qcelemental_let_through_is_refused_too(models, version):
    sent = models.AtomicInput(**version(water(geometry=[0, 0, 0, 0, 0, 2, 0, 2, math.nan])))
    failure = qcengine.compute(sent, "trah")
    assert isinstance(failure, models.FailedOperation) and "molecule.geometry" in failure.error.error_message


def test_a_caller_may_set_a_lower_limit_on_atoms():
    with pytest.raises(InputError, match="3 atoms; a job must have from 1 to 2"):
        check_job(job(), max_atoms=2)
