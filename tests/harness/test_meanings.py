"""A name, a keyword or a field means what its writer meant. The energies are Psi4 1.11's, on a (99, 590) grid."""

import pytest
from pyscf import gto
from pyscf.data.elements import ELEMENTS

from tests.harness.cases import compute
from tests.harness.jobs import HYDROGEN, WATER, atom, energy, job, report, succeeded
from tests.sampling import slow
from trah_core.basis import load_basis, load_ecp
from trah_core.basis.core_shell import lacks_core
from trah_qcengine.input.basis_sets import basis_set_of


def hydride(symbol, distance, **fields):
    return {"symbols": [symbol, "H"], "geometry": [0, 0, 0, 0, 0, distance], **fields}


def refusal(sent):
    error = compute(sent)["error"]
    assert error["error_type"] == "input_error"
    return error["error_message"]


@pytest.mark.parametrize(
    ("molecule", "field", "name", "other", "psi4"),
    [
        (HYDROGEN, "method", "hcth", "hcth93", -1.1737312289),
        slow(HYDROGEN, "method", "lc-wpbe", "lc-whpbe", -1.1641073325),
        (HYDROGEN, "method", "spw92", "lda,pw", -1.1210178613),
        slow(HYDROGEN, "method", "tpss0", "tpssh", -1.1660174415),
        (HYDROGEN, "basis", "dzp", "dzp-dunning", -1.1311956329),
        (hydride("Li", 3.0), "basis", "cc-pvdz", "bse-ccpvdz", -7.9836808542),
        (hydride("Na", 3.5), "basis", "jun-cc-pvdz", "bse-junccpvdz", -162.3836298223),
    ],
)
def test_a_warning_says_how_to_get_psi4s_meaning(molecule, field, name, other, psi4):
    ours, theirs = (
        compute(job(molecule, **{field: each}, **{"grid": [99, 590]} if field == "method" else {}))
        for each in (name, other)
    )
    assert repr(other) in report(ours)["warnings"][0] and not report(theirs)["warnings"]
    assert energy(theirs) == pytest.approx(psi4, abs=2e-8) and energy(ours) != pytest.approx(psi4, abs=1e-7)


@pytest.mark.parametrize("name", ["B97D3", "PW6B95D3"])
def test_gaussians_d3_names_warn_of_the_damping(name):
    assert f"'{name[:-2].lower()}-d3bj'" in report(compute(job(HYDROGEN, method=name, grid=0)))["warnings"][0]


def test_brackets_as_psi4s_file_names_have_them():
    assert energy(compute(job(hydride("Li", 3.0), "def2-sv_p_"))) == pytest.approx(-7.9775181294, abs=1e-8)
    assert load_basis("6-31+g_d_p_", "O") == load_basis("6-31+G**", "O")


@pytest.mark.parametrize(("basis", "symbol"), [("PAW-L1", "Cl"), ("paw-l2", "Li"), ("unc-paw-l05", "F")])
def test_a_valence_basis_is_refused(basis, symbol):
    assert f"valence basis for {symbol}" in refusal(job(hydride(symbol, 2.4), basis))


@pytest.mark.parametrize(("basis", "symbol"), [("lanl2dz", "Cl"), ("def2-svp", "I"), ("cc-pvdz-pp", "Br")])
def test_a_given_basis_that_has_lost_its_core_potential_is_refused(basis, symbol):
    mol = gto.M(atom=f"{symbol} 0 0 0; H 0 0 2", basis={symbol: basis, "H": "sto-3g"}, ecp={})
    assert "valence basis" in refusal(job(hydride(symbol, 2.8), basis_set_of(mol, basis)))


@pytest.mark.parametrize(
    "name", ["sto-2g", "3-21g", "ano-rcc", slow("x2c-svpall"), "cc-pvdz-x2c", slow("jorge-dzp-zora"), "sarc-dkh2"]
)
def test_no_all_electron_basis_is_taken_for_one(name):
    checked = 0
    for number in range(2, 104, 3):
        try:
            shells, ecp = load_basis(name, ELEMENTS[number]), load_ecp(name, ELEMENTS[number])
        except ValueError:
            continue
        checked += 1
        assert ecp or not lacks_core(shells, number), ELEMENTS[number]
    assert checked > 5


@pytest.mark.parametrize("validated", [False, True])
@pytest.mark.parametrize(
    ("fields", "state"),
    [
        ({}, (0, 1)),
        ({"molecular_multiplicity": 1}, (0, 1)),
        ({"molecular_multiplicity": 3}, (0, 3)),
        ({"fragment_multiplicities": [2, 2]}, (0, 3)),
        ({"fragment_charges": [1, 0]}, (1, 2)),
        ({"molecular_charge": -1}, (-1, 2)),
    ],
)
def test_fragments_leave_the_state_as_documented(fields, state, validated):
    result = succeeded(compute(job(hydride("Li", 3.0, fragments=[[0], [1]], validated=validated, **fields))))
    molecule, properties = result["molecule"], result["properties"]
    assert (molecule["molecular_charge"], molecule["molecular_multiplicity"]) == state
    alpha, beta = properties["calcinfo_nalpha"], properties["calcinfo_nbeta"]
    assert (4 - alpha - beta, alpha - beta + 1) == state


def test_validated_fragment_charges_that_contradict_the_total_are_refused():
    molecule = hydride("Li", 3.0, fragments=[[0], [1]], validated=True, fragment_charges=[1, 0], molecular_charge=0)
    assert "add up to 1" in refusal(job(molecule))


@pytest.mark.parametrize("guess", ["auto", "minao", "huckel", "sap"])
@pytest.mark.parametrize(("symbol", "name", "charge"), [("Eu", "lcecp-0-svp", 2), ("Gd", "lcecp-1-svp", 3)])
def test_a_core_with_an_odd_number_of_electrons(symbol, name, charge, guess):
    ecp = load_ecp(name, symbol)
    peer = gto.M(atom=symbol, basis=load_basis(name, symbol), ecp={symbol: ecp}, charge=charge, verbose=0)
    result = compute(job(atom(symbol, molecular_charge=charge), name, guess=guess))
    assert ecp[0] % 2 and result["molecule"]["molecular_multiplicity"] == 1
    assert energy(result) == pytest.approx(peer.RHF().run(init_guess="1e").e_tot, abs=1e-8)
    assert energy(compute(result)) == pytest.approx(energy(result), abs=1e-9)
    assert "core potentials do not count" in refusal(
        job(atom(symbol, molecular_charge=charge, molecular_multiplicity=2), name)
    )


def test_keywords_that_only_pick_an_algorithm_get_one_note():
    aids = {"SOSCF": True, "damping_percentage": 20, "ints_tolerance": 1e-14, "scf__level_shift": 1, "guess": "GWH"}
    result = compute(job(**aids))
    assert energy(result) == pytest.approx(energy(compute(job())), abs=1e-10)
    (note,) = report(result)["warnings"]
    assert "not needed" in note and "soscf, damping_percentage, ints_tolerance, level_shift, guess" in note


@pytest.mark.parametrize("name", ["docc", "dft_omega", "perturb_h", "mom_start", "frac_occ", "s_tolerance", "extern"])
def test_a_keyword_that_would_change_the_answer_is_refused_with_no_far_suggestion(name):
    message = refusal(job(**{name: 1}))
    assert "not supported" in message and "nearest" not in message


def test_properties_may_be_named_in_the_model_or_in_function_kwargs():
    in_model = job(WATER, driver="properties", function_kwargs={"properties": ["lowdin_charges"]})
    in_model["model"]["properties"] = ["MAYER_INDICES"]
    assert succeeded(compute(in_model))["return_result"].keys() >= {"mayer_indices", "lowdin_charges"}
    in_model["model"]["properties"] = ["nmr"]
    assert "model.properties" in refusal(in_model)
