"""A Psi4 input means what it means to Psi4 1.11, which gave the energies here."""

import pytest

from tests.cli.inputs import calculation, notes, read, run
from trah_service.reading import ReadError

WATER = "molecule {\nO 0.0 0.0 0.1173\nH 0.0 0.7572 -0.4692\nH 0.0 -0.7572 -0.4692\n}\n"
HF = "molecule m {\nF\nH 1 r\nr = 0.93\n}\n"


@pytest.mark.parametrize(
    ("text", "energy"),
    [
        (WATER + "basis {\nassign H 6-31g*\nassign O 6-31g*\n}\nenergy('scf')", -76.01047866),
        (WATER + "basis {\nassign O sto-3g\nassign cc-pvdz\n}\nenergy('scf')", -76.02675114),
        (WATER + "basis {\nassign sto-3g\nassign O 3-21g\n}\nenergy('scf/cc-pvdz')", -76.02675114),
        (WATER + "basis {\nassign O sto-3g\n}\nset basis cc-pvdz\nenergy('scf')\nset basis sto-3g", -76.02675114),
        ("molecule {\nH 0 0 0\n--\nH 0 0 2.0\n}\nset basis cc-pvdz\nset reference uhf\nenergy('scf')", -0.98817475),
        (HF + "set scf scf_type pk\nset scf_type df\nset basis cc-pvdz\nenergy ('scf')", -100.01873887),
        (HF + "set basis cc-pvdz\nset mp2 scf_type pk\nset scf basis sto-3g\nenergy('scf')", -100.01872825),
        (HF + "set basis 6-31g*\nset scf puream true\nenergy('scf')", -100.00245630),
        # Each element has its own fitting set, and Psi4's revision of its basis.
        (
            "molecule {\n1 4\nHe 0 0 0\nH 0 0 1.5\nH 0 1.5 3\n}\nset reference uhf\n"
            "basis {\nassign 6-31+g*\nassign H 6-311g*\n}\nenergy('scf')",
            -2.95401981,
        ),
        ("molecule {\n1 2\nLi 0 0 0\nH 0 0 1.7\n}\nset reference uhf\nenergy('scf/cc-pvdz')", -7.73103914),
        ("molecule {\n0 3\nH 0 0 0\nH 0 0 2.0\n}\nset reference uhf\nenergy('scf/sto-3g-decon')", -0.98147892),
    ],
)
def test_energies(text, energy):
    assert run(text).return_result == pytest.approx(energy, abs=1e-6)


@pytest.mark.parametrize(
    ("fragments", "state"),
    [
        ("0 2\nH 0 0 0\n--\nH 0 0 2", (0, 3)),
        ("1 1\nLi 0 0 0\n--\nH 0 0 2", (1, 2)),
        ("0 1\n--\n0 2\nH 0 0 0\n--\n0 2\nH 0 0 2", (0, 1)),
        ("O 0 0 0\n--\n@H 0 0 1\n--\n-1 1\nF 0 0 3", (-1, 1)),
    ],
)
def test_the_spins_of_fragments(fragments, state):
    molecule = read(f"molecule {{\n{fragments}\n}}\nenergy('scf/sto-3g')")["molecule"]
    assert (molecule["molecular_charge"], molecule["molecular_multiplicity"]) == state


def test_isotopes():
    molecule = read("molecule {\n18O\nD 1 1\nH@3.016 1 1 2 104\n}\nenergy('scf/sto-3g')")["molecule"]
    assert molecule["masses"] == pytest.approx([17.999160, 2.014102, 3.016])


@pytest.mark.parametrize(
    "text",
    [
        HF + WATER + "e, wfn = energy(\n  'scf/sto-3g', molecule=m,\n  return_wfn=True)",
        HF.replace("0.93", "2") + "m.r = 0.93\nref = [1.0,\n 2.0]\nprint(energy('scf/sto-3g'))",
        HF + "set scf basis sto-3g\nenergy('scf')",
        HF + "basis mine {\nassign sto-3g\n}\nset basis 3-21g\nset basis mine\nenergy('scf')",
        'import psi4\npsi4.geometry("""\nF\nH 1 0.93\n""")\npsi4.set_options({"basis": "STO-3G"})\npsi4.energy("scf")',
    ],
)
def test_ways_to_write_one_job(text):
    job, plain = read(text), read(HF + "energy('scf/sto-3g')")
    assert job | {"extras": None} == plain | {"extras": None}


def test_properties_are_computed_or_named():
    text = HF + "e, w = energy('scf/sto-3g', return_wfn=True)\noeprop(w, 'MAYER_INDICES', 'NO_OCCUPATIONS')\ntdscf(w)"
    assert calculation(text)["keywords"]["scf_properties"] == ["mayer_indices"]
    assert "Not computed: no_occupations" in notes(text)
    assert "Not computed: line 8" in notes(text)


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("set basis sto-3g\noptimize('scf')\nset basis cc-pvdz\nfrequency('scf')", "another method or basis"),
        ("set basis sto-3g\noptimize('scf/3-21g')\nfrequency('scf')", "another method or basis"),
        ("optimize('scf/sto-3g')\nset scf_type pk\nfrequency('scf/sto-3g')", "another setting"),
        ("optimize('scf/sto-3g')\nset docc [5]\nfrequency('scf/sto-3g')", "docc"),
        ("optimize('scf/sto-3g')\nm.set_multiplicity(3)\nfrequency('scf/sto-3g')", "another molecule"),
        ("frequency('scf/sto-3g')\noptimize('scf/sto-3g')", "second job"),
        ("energy('scf/sto-3g')\nfor r in rs:\n  energy('scf/sto-3g')", "not executed"),
        ("basis {\nassign F sto-3g\n}\nenergy('scf')", "no basis is given for H"),
        ("print(m.translate([1, 0, 0]))\nenergy('scf/sto-3g')", "not executed"),
        ("energy('scf/sto-3g', bsse_type='cp')", "several calculations"),
    ],
)
def test_refused_with_its_reason(script, cause):
    with pytest.raises(ReadError, match=cause):
        read(HF + script)
