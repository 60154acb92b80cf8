"""Basis sets by name, by element and written out."""

import json

import basis_set_exchange
import pytest
from pyscf import gto, scf

from tests.harness.cases import compute
from tests.harness.jobs import HYDROGEN, HYDROGEN_IODIDE, WATER, as_v2, atom, energy, job, succeeded
from trah_core.basis import load_basis, load_ecp
from trah_qcengine.validation import check_job


def pyscf_energy(molecule, **fields):
    atoms = [(symbol, molecule["geometry"][3 * i : 3 * i + 3]) for i, symbol in enumerate(molecule["symbols"])]
    return scf.RHF(gto.M(atom=atoms, unit="bohr", verbose=0, **fields)).run(conv_tol=1e-11).e_tot


def from_exchange(name, molecule):
    """As the Basis Set Exchange writes QCSchema: numbers as strings, fused shells and general contractions."""
    basis = json.loads(basis_set_exchange.get_basis(name, elements=molecule["symbols"], fmt="qcschema"))
    keys = {key.partition("_")[0]: key for key in basis["center_data"]}
    return basis | {"atom_map": [keys[symbol.lower()] for symbol in molecule["symbols"]]}


@pytest.mark.parametrize(
    ("clean", "spellings"),
    [
        ("6-31g**", ["6-31G(d,p)", "6-31G(D, P)", "631G**", "6‑31G∗∗", "6-31Gss"]),
        ("6-311+g*", ["6-311+G(d)"]),
        ("def2-svp", ["Def2SVP", "def2_SVP", " def2–SVP "]),
        ("def2-sv(p)", ["def2-SV(P)", "Def2SVPP"]),
        ("unc-cc-pvdz", ["UNC-cc-pVDZ", "unc ccpvdz"]),
    ],
)
def test_spellings(clean, spellings):
    for spelling in spellings:
        assert [load_basis(spelling, element) for element in "HO"] == [load_basis(clean, element) for element in "HO"]


@pytest.mark.parametrize(
    ("name", "functions"),
    [("def2-SVP", 24), ("def2-SV(P)", 18), ("6-311++G(3df,3pd)", 75), ("6-31+G(2d,p)", 33), ("unc-6-31G", 30)],
)
def test_functions_of_water(name, functions):
    assert check_job(job(basis=name)).n_basis_functions == functions


@pytest.mark.parametrize(
    ("name", "element", "core"),
    [
        ("def2-svp", "Kr", 0),
        ("def2-svp", "I", 28),
        ("def2-SV(P)", "Au", 60),
        ("def2-tzvp", "Ce", 28),
        ("unc-def2-svp", "I", 28),
        ("def2-mtzvp", "I", 28),
        ("lanl2dz", "Cl", 10),
        ("aug-cc-pvdz-pp", "Ag", 28),
        ("cc-pwcvdz-pp", "Cu", 10),
        ("ccecp-cc-pvdz", "C", 2),
        ("bfd-vdz", "O", 2),
        ("sarc-dkh2", "U", 0),
    ],
)
def test_a_basis_brings_its_core_potential(name, element, core):
    assert load_basis(name, element)
    assert (load_ecp(name, element) or [0])[0] == core


@pytest.mark.parametrize(
    ("name", "halogen", "bond", "expected"),
    [
        ("jun-cc-pVDZ", "Cl", 2.4, -460.09163272970477),
        ("heavy-aug-cc-pVDZ", "F", 1.7, -100.03334825873819),
        ("may-cc-pVTZ", "F", 1.7, -100.06116626840827),
    ],
)
def test_partly_augmented_sets(name, halogen, bond, expected):
    """Values from Psi4 1.3.2."""
    halide = {"symbols": ["H", halogen], "geometry": [0, 0, 0, 0, 0, bond]}
    assert energy(compute(job(halide, name))) == pytest.approx(expected, abs=1e-8)


def test_callers_cannot_spoil_the_cache():
    load_basis("sto-3g", "H")[0][1][0] = load_ecp("def2-svp", "I")[0] = -1
    assert load_basis("sto-3g", "H")[0][1][0] == pytest.approx(3.42525091) and load_ecp("def2-svp", "I")[0] == 28


def test_basis_by_element():
    mixed = compute(job(basis_by_element={"o": "6-31G*", "U": "sarc-dkh2"}))
    assert energy(mixed) == pytest.approx(pyscf_energy(WATER, basis={"O": "6-31g*", "H": "sto-3g"}), abs=1e-8)


@pytest.mark.parametrize(
    ("molecule", "name", "fields"),
    [
        (WATER, "6-31g*", {"cart": True}),
        (WATER, "cc-pvdz", {}),
        (HYDROGEN_IODIDE, "def2-svp", {"ecp": {"I": "def2-svp"}}),
    ],
)
def test_a_qcschema_basis_set(molecule, name, fields):
    sent = job(molecule, from_exchange(name, molecule))
    expected = pyscf_energy(molecule, basis=name, **fields)
    assert energy(compute(sent)) == pytest.approx(expected, abs=2e-6)  # the two libraries round differently
    assert check_job(as_v2(sent)) == check_job(sent)


def test_atoms_of_one_element_may_differ():
    small, large = from_exchange("sto-3g", atom("H")), from_exchange("cc-pvdz", atom("H"))
    basis = small | {"center_data": small["center_data"] | large["center_data"]}
    result = compute(job(HYDROGEN, basis | {"atom_map": small["atom_map"] + large["atom_map"]}, driver="gradient"))
    expected = pyscf_energy(HYDROGEN | {"symbols": ["H1", "H2"]}, basis={"H1": "sto-3g", "H2": "cc-pvdz"})
    assert energy(result) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("name", ["lanl2dz", "def2-svp"])
def test_the_basis_of_a_result_defines_the_same_energy(name):
    first = succeeded(compute(job(HYDROGEN_IODIDE, name, protocols={"wavefunction": "all"})))
    assert energy(compute(job(HYDROGEN_IODIDE, first["wavefunction"]["basis"]))) == pytest.approx(
        energy(first), abs=1e-9
    )
