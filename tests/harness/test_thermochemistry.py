"""Free energies under any conditions, normal modes and infrared intensities."""

from functools import cache

import numpy as np
import pytest
from pyscf import gto, scf
from pyscf.hessian import thermo

from tests.harness.jobs import succeeded
from trah_qcengine.runner import run_job

# Near the HF/STO-3G minimum. The torsion is soft enough for quasi-RRHO to matter.
PEROXIDE = {
    "symbols": ["O", "O", "H", "H"],
    "geometry": [0, 1.319, -0.05, 0, -1.319, -0.05, 1.647, 1.683, 0.805, -1.647, -1.683, 0.805],
}
CATION = {"symbols": ["O", "H", "H"], "geometry": [0, 0, 1, 0, 1.6, 2.1, 0.1, -1.6, 2], "molecular_charge": 1}


def frequency_job(molecule, **keywords):
    return {
        "molecule": molecule,
        "driver": "hessian",
        "model": {"method": "hf", "basis": "sto-3g"},
        "keywords": keywords,
    }


def vibrations_of(molecule, **keywords):
    return succeeded(run_job(frequency_job(molecule, **keywords)))["extras"]["trah"]["vibrations"]


def pyscf_state(molecule, solver=scf.RHF, shift=0):
    atoms = list(zip(molecule["symbols"], np.reshape(np.add(molecule["geometry"], shift), (-1, 3)), strict=True))
    charge = molecule.get("molecular_charge", 0)
    return solver(gto.M(atom=atoms, unit="bohr", charge=charge, spin=charge, verbose=0)).run(conv_tol=1e-13)


def pyscf_modes(state):
    masses = np.array([{"O": 15.99491462, "H": 1.00782503}[symbol] for symbol in state.mol.elements])
    state.mol.nucprop = {atom + 1: {"mass": mass} for atom, mass in enumerate(masses)}
    return thermo.harmonic_analysis(state.mol, state.Hessian().kernel(), mass=masses)


@cache
def peroxide():
    state = pyscf_state(PEROXIDE)
    return state, pyscf_modes(state)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ({"temperature": 77, "pressure": 5e6}, {"temperature": 77, "pressure": 5e6}),
        ({"temperature": 1000, "quasi_rrho": True}, {"temperature": 1000, "qrrho": True}),
        ({"standard_state": "1 m"}, {"pressure": 1000 * 8.314462618 * 298.15}),
    ],
)
def test_the_state_functions_are_pyscfs(ours, theirs):
    state, modes = peroxide()
    expected, found = thermo.thermo(state, modes["freq_au"], **theirs), vibrations_of(PEROXIDE, thermochemistry=ours)
    assert found["gibbs_energy"] == pytest.approx(expected["G_tot"][0], abs=2e-6)
    assert found["enthalpy"] == pytest.approx(expected["H_tot"][0], abs=2e-6)


def test_the_normal_modes_are_pyscfs():
    expected = peroxide()[1]["norm_mode"].reshape(6, -1)
    cosines = np.sum(vibrations_of(PEROXIDE)["normal_modes"] * expected, axis=1) / np.linalg.norm(expected, axis=1)
    assert np.abs(cosines) == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize(
    ("molecule", "reference"), [(PEROXIDE, "rhf"), (CATION, "uhf"), (CATION, "rohf")], ids=["rhf", "uhf", "differences"]
)
def test_intensities_follow_from_pyscfs_dipoles_along_the_modes(molecule, reference):
    found, solver = vibrations_of(molecule, reference=reference), getattr(scf, reference.upper())
    masses = np.repeat([{"O": 15.99491, "H": 1.007825}[symbol] for symbol in molecule["symbols"]], 3)
    for mode, intensity in zip(np.array(found["normal_modes"]), found["infrared_intensities"], strict=True):
        ahead, behind = (pyscf_state(molecule, solver, step * mode).dip_moment(verbose=0) for step in (2e-3, -2e-3))
        # 1 (D/Å)² / dalton is 42.256 km/mol.
        expected = 42.256 * np.sum(((ahead - behind) / (4e-3 * 0.529177)) ** 2) / (masses @ mode**2)
        assert intensity == pytest.approx(expected, rel=2e-3, abs=0.01)


@pytest.mark.parametrize(
    "conditions",
    [{"temperature": 0}, {"standard_state": "liquid"}, {"standard_state": "1M", "pressure": 2e5}, {"t": 1}],
)
def test_impossible_conditions_are_refused(conditions):
    error = run_job(frequency_job(PEROXIDE, thermochemistry=conditions))["error"]
    assert error["error_type"] == "input_error" and "keywords.thermochemistry" in error["error_message"]


def test_conditions_without_frequencies_are_not_ignored():
    result = succeeded(run_job(frequency_job(PEROXIDE, thermochemistry={"temperature": 77}) | {"driver": "energy"}))
    assert "thermochemistry has no effect" in result["extras"]["trah"]["warnings"][0]
