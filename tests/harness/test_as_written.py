"""Input as people really write it gives the result of the clean form."""

import numpy as np
import pytest
import qcengine

from tests.harness.cases import compute
from tests.harness.jobs import AMINO, HYDROGEN, WATER, as_v2, energy, job, report
from trah_qcengine.runner import run_job
from trah_qcengine.validation import check_job

ANGSTROM = 1.8897261246
CATION = WATER | {"molecular_charge": 1, "molecular_multiplicity": 2}
CLEAN = job(CATION, method="pbe", grid=[20, 50], maxiter=30, puream=True, g_convergence=1e-6)
ROWS = np.reshape(WATER["geometry"], (3, 3))
FORMS = {
    "nested geometry": CLEAN | {"molecule": CATION | {"geometry": ROWS.tolist()}},
    "arrays": CLEAN | {"molecule": CATION | {"geometry": ROWS, "symbols": np.array(["O", "H", "H"])}},
    "symbols": CLEAN | {"molecule": CATION | {"symbols": ["o", 1, " H"]}},
    "nulls": CLEAN | {"molecule": CATION | {"name": None, "real": None}, "extras": None, "protocols": None, "id": None},
    "numbers as strings": job(
        CATION
        | {"geometry": [f"{x:.3E}".replace("E", "D") for x in WATER["geometry"]], "real": ["true", "1", "True"]}
        | {"molecular_charge": "1", "molecular_multiplicity": "2.0"},
        method="pbe",
        grid=["20", "50"],
        maxiter="30",
        puream="true",
        g_convergence="1e-6",
    ),
    "capitals": job(CATION, "STO-3G", "PBE", "Energy", GRID="20,50", Reference="UKS", SCF_TYPE="PK", solvent="None"),
}


@pytest.fixture(scope="module")
def clean_energy():
    return energy(compute(CLEAN))


@pytest.mark.parametrize("form", FORMS)
def test_every_form_is_the_same_job(form, clean_energy):
    assert energy(compute(FORMS[form])) == pytest.approx(clean_energy, abs=1e-9)
    assert energy(run_job(as_v2(FORMS[form]))) == pytest.approx(clean_energy, abs=1e-9)


@pytest.mark.parametrize("door", [compute, run_job])
@pytest.mark.parametrize("version", [dict, as_v2])
def test_a_result_sent_back_runs_its_job_again(door, version):
    first = door(version(job(AMINO, protocols={"wavefunction": "all"}, reference="rohf")))
    second = door(first)
    assert second["schema_name"] == first["schema_name"] and report(second)["reference"] == "rohf"
    assert energy(second) == pytest.approx(energy(first), abs=1e-9)


@pytest.mark.parametrize("version", [dict, as_v2])
def test_a_model_or_a_failure_may_be_sent_back_too(version):
    first = qcengine.compute(version(job(HYDROGEN)), "trah")
    second = qcengine.compute(first, "trah", raise_error=True)
    assert type(second) is type(first) and second.return_result == pytest.approx(first.return_result)
    failure = compute(version(job(HYDROGEN)), scratch_directory="/no/such/folder")
    assert not failure["success"] and energy(run_job(failure)) == pytest.approx(first.return_result)


def test_angstroms_in_the_bohr_field_get_a_warning():
    shrunk = WATER | {"geometry": (ROWS / ANGSTROM).tolist()}
    result = compute(job(shrunk))
    assert "ångströms" in report(result)["warnings"][0] and "ångströms" in result["stdout"]
    assert report(compute(job()))["warnings"] == []


@pytest.mark.parametrize(
    ("symbols", "angstroms"),
    [("H H", 0.74), ("N N", 1.10), ("Cr Cr", 1.68), ("Na Cl", 2.36), ("Li H", 1.60), ("U O", 1.70), ("Br Br", 2.28)],
)
def test_short_bonds_are_told_from_wrong_units(symbols, angstroms):
    from qcelemental.models.v2 import Molecule

    from trah_qcengine.input.pyscf_molecule import unit_warnings

    def warnings(distance):
        return unit_warnings(Molecule(symbols=symbols.split(), geometry=[0, 0, 0, 0, 0, distance]))

    assert warnings(angstroms) and not warnings(angstroms * ANGSTROM)


def test_the_summary_of_a_job():
    summary = check_job(job(WATER | {"name": "my water"}, "cc-pVDZ", "B3LYP", grid=[50, 194], n_starts=4))
    assert (summary.name, summary.formula, summary.method, summary.basis) == ("my water", "H2O", "B3LYP", "cc-pVDZ")
    assert (summary.n_atoms, summary.n_basis_functions, summary.n_grid_points) == (3, 24, 3 * 50 * 194)
    assert (summary.driver, summary.maxiter, summary.n_starts) == ("energy", 64, 4)
