"""A specification written for Psi4 runs as it is. Values are from Psi4 1.3.2 unless another source is named."""

import math

import numpy as np
import pytest
from qcelemental import constants

from tests.harness.cases import compute
from tests.harness.jobs import AMINO, WATER, as_v2, energy, job, report, succeeded
from trah_schemas.keywords import Keywords

ANALYSES = ["dipole", "quadrupole", "MULLIKEN_CHARGES", "lowdin_charges", "mayer_indices", "wiberg_lowdin_indices"]
DEBYE = constants.dipmom_au2debye
PAIRS = np.triu_indices(3, 1)
FROM_PSI4 = [
    (
        job(WATER, "cc-pvdz", driver="properties", scf_type="pk", scf_properties=ANALYSES),
        {
            "energies": [-76.01694288471494, -122.95664045775582, 37.847360336502234],
            "dipole": [-0.1075374, -0.1936709, 2.0327162],
            "quadrupole": [-6.9840830, -0.5285868, 0.0353969, -4.1150561, 0.0472620, -5.7363576],
            "MULLIKEN CHARGES": [-0.3219561, 0.1919068, 0.1300493],
            "LOWDIN CHARGES": [-0.1039404, 0.1009057, 0.0030347],
            "MAYER INDICES": [0.988728, 1.0409136, 0.0084815],
            "WIBERG LOWDIN INDICES": [1.1091789, 1.2602308, 0.0623721],
        },
    ),
    (
        job(AMINO, "6-31g*", driver="properties", reference="uhf", puream=False, scf_properties=ANALYSES),
        {
            "energies": [-55.549434487298505, -90.19441669113243, 27.055115747711163],
            "dipole": [-0.1282761, -0.0541037, 2.0737794],
            "quadrupole": [-6.9203716, -0.2864122, 0.1325217, -5.2723145, 0.1596848, -7.3122193],
            "MULLIKEN CHARGES": [-0.653616, 0.3099681, 0.3436479],
            "LOWDIN CHARGES": [-0.5048154, 0.2484486, 0.2563669],
            "MAYER INDICES": [0.8635506, 0.8303767, -0.0037398],
            "WIBERG LOWDIN INDICES": [0.9439198, 0.9525747, 0.0079224],
        },
    ),
]


@pytest.mark.parametrize(("sent", "psi4"), FROM_PSI4, ids=["rhf", "uhf, Cartesian"])
def test_scf_properties(sent, psi4):
    result = succeeded(compute(sent))
    qcvars, properties = result["extras"]["qcvars"], result["properties"]
    energies = [properties[f"scf_{name}_energy"] for name in ("total", "one_electron", "two_electron")]
    assert energies == pytest.approx(psi4["energies"], abs=2e-5) and energies[0] == pytest.approx(
        psi4["energies"][0], abs=1e-6
    )
    assert np.multiply(qcvars["SCF DIPOLE"], DEBYE) == pytest.approx(psi4["dipole"], abs=2e-5)
    quadrupole = np.reshape(qcvars["SCF QUADRUPOLE"], (3, 3))[np.triu_indices(3)] * DEBYE * constants.bohr2angstroms
    assert quadrupole == pytest.approx(psi4["quadrupole"], abs=2e-5)
    for name in ("MULLIKEN CHARGES", "LOWDIN CHARGES"):
        assert qcvars[name] == pytest.approx(psi4[name], abs=1e-5)
    for name in ("MAYER INDICES", "WIBERG LOWDIN INDICES"):
        assert np.reshape(qcvars[name], (3, 3))[PAIRS] == pytest.approx(psi4[name], abs=1e-5)
    assert result["return_result"]["mayer_indices"] == qcvars["MAYER INDICES"]
    assert properties["scf_quadrupole_moment"] == qcvars["SCF QUADRUPOLE"]


def test_mbis_charges():
    """From psi4/psi4 tests/mbis-1/input.dat."""
    y, z = (f(math.radians(104.5 / 2)) / constants.bohr2angstroms for f in (math.sin, math.cos))
    water = WATER | {"geometry": [0, 0, 0, 0, y, z, 0, -y, z]}
    result = succeeded(compute(job(water, "cc-pvdz", scf_type="df", scf_properties=["mbis_charges"])))
    assert result["extras"]["qcvars"]["MBIS CHARGES"] == pytest.approx([-0.845724, 0.422861, 0.422861], abs=2e-5)


def test_a_whole_specification():
    keywords = {"SCF_TYPE": "DF", "dft_radial_points": 99, "dft_spherical_points": 590, "maxiter": 200}
    sent = as_v2(job(WATER, "cc-pVDZ", "B3LYP", **keywords, d_convergence=8, e_convergence=1e-10))
    sent["specification"]["program"] = "trah"
    result = compute(sent)
    assert energy(result) == pytest.approx(-76.4118979191854, abs=1e-6)
    assert result["properties"]["scf_xc_energy"] == pytest.approx(-7.570403330177137, abs=1e-5)
    assert report(result)["gradient_norm"] <= 1e-8 and "grid (99, 590)" in result["stdout"]


@pytest.mark.parametrize(
    ("given", "threshold"),
    [
        ({}, 1e-6),
        ({"d_convergence": 1e-4}, 1e-4),
        ({"d_convergence": "8"}, 1e-8),
        ({"d_convergence": 1e-14}, 1e-10),
        ({"d_convergence": 1e-4, "g_convergence": 1e-7}, 1e-7),
        ({"e_convergence": 6}, 1e-6),
        ({"e_convergence": 1e-12}, 1e-7),
        ({"d_convergence": 1e-3, "e_convergence": 1e-8}, 1e-5),
    ],
)
def test_the_tightest_threshold_holds(given, threshold):
    assert Keywords(**given).gradient_threshold() == pytest.approx(threshold)
    assert report(compute(job(AMINO, "6-31g", **given)))["gradient_norm"] <= threshold


def test_a_fitting_basis_alone_asks_for_fitting_as_in_psi4():
    fitting = {"df_basis_scf": "def2-universal-jkfit"}
    exact, fitted = compute(job(scf_type="pk", **fitting)), compute(job(scf_type="df", **fitting))
    assert energy(compute(job(**fitting))) == pytest.approx(energy(fitted), abs=1e-10)
    assert abs(energy(exact) - energy(fitted)) > 1e-6 and "df_basis_scf has no effect" in report(exact)["warnings"][0]


def test_a_grid_for_hartree_fock_is_pointed_out():
    assert "dft_radial_points" in report(compute(job(dft_radial_points=99)))["warnings"][0]
