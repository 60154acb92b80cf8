"""Molecules at the edges: no electrons, one atom, ghost atoms."""

import numpy as np
import pytest
from pyscf import gto, scf

from tests.harness.cases import compute
from tests.harness.jobs import HYDROGEN, HYDROGEN_IODIDE, atom, energy, job, succeeded

EVERYTHING = {"wavefunction": "all", "native_files": "all"}


@pytest.mark.parametrize("method", ["hf", "b3lyp"])
@pytest.mark.parametrize("reference", ["rhf", "uhf", "rohf"])
def test_bare_nuclei_only_repel(method, reference):
    protons = HYDROGEN | {"molecular_charge": 2}
    result = compute(job(protons, "6-31g", method, "hessian", EVERYTHING, reference=reference, grid=0))
    assert energy(result) == pytest.approx(1 / 1.4)
    assert result["properties"]["return_gradient"] == pytest.approx([0, 0, 1.4**-2, 0, 0, -(1.4**-2)])
    assert result["return_result"][-1] == pytest.approx(2 * 1.4**-3, abs=1e-4)


@pytest.mark.parametrize("nothing", [atom("H", molecular_charge=1), HYDROGEN | {"real": [False, False]}])
def test_a_proton_or_ghosts_alone_have_no_energy(nothing):
    assert energy(compute(job(nothing, protocols=EVERYTHING, scf_properties=["mbis_charges", "mayer_indices"]))) == 0


@pytest.mark.parametrize(("symbol", "expected"), [("H", -0.466582), ("He", -2.807784)])
def test_an_atom_with_one_function(symbol, expected):
    """Values from Psi4 1.3.2."""
    result = compute(job(atom(symbol), driver="gradient", protocols=EVERYTHING))
    assert energy(result) == pytest.approx(expected, abs=1e-6)
    assert result["return_result"] == pytest.approx([0, 0, 0], abs=1e-12)


@pytest.mark.parametrize("keywords", [{}, {"scf_type": "df"}, {"hessian": "model"}, {"guess": "sad"}, {"guess": "sap"}])
def test_a_ghost_has_functions_but_no_core_potential(keywords):
    result = compute(job(HYDROGEN_IODIDE | {"real": [True, False]}, "def2-svp", driver="gradient", **keywords))
    atoms = zip(["H", "ghost-I"], np.reshape(HYDROGEN_IODIDE["geometry"], (2, 3)), strict=True)
    expected = scf.UHF(gto.M(atom=list(atoms), unit="bohr", basis="def2-svp", spin=1, verbose=0)).kernel()
    assert energy(result) == pytest.approx(expected, abs=1e-8)
    assert (result["properties"]["calcinfo_nalpha"], result["properties"]["calcinfo_nbeta"]) == (1, 0)


def test_a_real_atom_beside_its_own_ghost_keeps_its_potential():
    pair = {"symbols": ["Xe", "Xe"], "geometry": [0, 0, 0, 0, 0, 40], "real": [False, True]}
    alone = succeeded(compute(job(atom("Xe"), "lanl2dz")))
    assert energy(compute(job(pair, "lanl2dz"))) == pytest.approx(energy(alone), abs=1e-8)
    assert alone["properties"]["calcinfo_nalpha"] == 4
