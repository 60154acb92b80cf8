"""What ORCA's words become."""

import pytest

from tests.cli.inputs import calculation, notes, read, run
from trah_service.reading import ReadError

HF = "F 0 0 0\nH 0 0 0.93"


def orca(head, atoms=HF, state="0 1"):
    return f"{head}\n* xyz {state}\n{atoms}\n*\n"


STABLE = "! HF 6-31G\n%scf STABPerform true STABRestartUHFifUnstable true end"
COORDS = (
    "! HF 6-31G\n%coords\n CTyp xyz\n Charge 0\n Mult 1\n Units bohrs\n coords\n F 0 0 0\n H 0 0 1.7574453\n end\nend"
)


@pytest.mark.parametrize(
    ("text", "energy", "tolerance"),
    [
        # PySCF. Its BP86 with PW92 meets ORCA's published energies.
        (orca("! BP86 def2-SVP NoRI", "N 0 0 0\nN 0 0 1.10"), -109.444357569, 5e-5),
        (orca("! HF 6-31G\n%scf CNVZerner false end"), -99.983334957, 1e-6),
        (COORDS, -99.983334957, 1e-6),
        (orca(STABLE, "Li 0 0 0\nH 0 0 4.0"), -7.930306865, 1e-6),
    ],
)
def test_energies(text, energy, tolerance):
    assert run(text).return_result == pytest.approx(energy, abs=tolerance)


@pytest.mark.parametrize(
    ("head", "keywords"),
    [
        ("! PBE NoRI DefGrid3", {"grid": 4}),
        ("! PBE NoRI Grid4 FinalGrid6", {"grid": 5}),
        ("! HF DefGrid3", {}),
        ("! PBE\n%method RI off end", {}),
        ("! Mayer\n%elprop Quadrupole true Dipole false end", {"scf_properties": ["mayer_indices", "quadrupole"]}),
        ("! CPCM(1,2-dichloroethane)", {"solvent": "1,2-dichloroethane", "solvent_model": "cpcm"}),
        ('%cpcm smd true SMDsolvent "acetic acid" end', {"solvent": "acetic acid", "solvent_model": "smd"}),
        ("%maxcore 900 %scf Shift Shift 0.1 ErrOff 0.1 end HFTyp UHF FracOcc false end", {"reference": "uhf"}),
        ("%scf STABPerform true STABRestartUHFifUnstable false end", {}),
        ("%rel method DKH order 2 end", {"relativistic": "dkh2"}),
    ],
)
def test_words_that_become_keywords(head, keywords):
    assert read(orca(head))["keywords"] == keywords | {"scf_type": "exact"}


def test_the_method_block():
    job = read(orca("%method method dft functional BP86 runtyp gradient end\n! D3 ABC"))
    assert (job["model"]["method"], job["driver"]) == ("bp86-pw92-d3bjatm", "gradient")


def test_what_follows_an_atom():
    job = calculation(orca("! def2-SVP", 'F(1) 0 0 0 newgto "def2-TZVP" end\nH 0 0 0.93 M = 2.014'))
    assert (job["model"]["basis"], job["keywords"]["basis_by_element"]) == ("def2-tzvp", {"H": "def2-svp"})
    assert job["molecule"]["masses"] == pytest.approx([18.998403, 2.014])


def test_a_restricted_open_shell_becomes_unrestricted_as_in_orca():
    assert "reference" not in read(orca("! RKS PBE", state="1 2"))["keywords"]


@pytest.mark.parametrize(
    ("head", "said"),
    [
        ('! MORead\n%moinp "old.gbw"', "--orbitals"),
        ("%scf guess moread end", "--orbitals"),
        ("%elprop polar 1 end", "Not computed: %elprop polar"),
        ("%loc LocMet PM end", "Not computed: %loc"),
        ("! UNO", "Not computed: UNO"),
        ("! Hirshfeld", "Not computed: Hirshfeld"),
        ("%output Print[ P_Hirshfeld ] 1 end", "Not computed: %output Print[P_Hirshfeld]"),
    ],
)
def test_what_we_do_not_do_is_said(head, said):
    assert said in notes(orca(head))
    assert "Skipped" not in notes(orca(head))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (orca("%scf rotate {4,5,90} end end"), "which orbitals are occupied"),
        (orca("%scf maxiter 50 tolerate 3 end"), "'%scf tolerate' is not known"),
        (orca("%method ScalHFX 0.1 end"), "changes the functional"),
        (orca("! B3LYP NL"), "adds VV10"),
        (orca("! RHF UHF"), "a second reference"),
        (orca("! Freq\n%freq temp 290, 300 end"), "should be one number"),
        (orca("! CPCM(water)\n%cpcm fepstype cosmo end"), "cosmo"),
        (orca('%basis NewECP I "HayWadt" end end', "I 0 0 0\nH 0 0 1.6"), "not the core potential"),
        (orca("! HF", "F 0 0 0 Z = 8.5\nH 0 0 1"), "nuclear charge"),
        (orca("! HF", f"{HF}\nQ 0.5 0 0 3"), "point_charges"),
        (orca("! HF", 'H 0 0 0 newgto "sto-3g" end\nH 0 0 1'), "different basis sets"),
    ],
)
def test_refused_with_its_reason(text, cause):
    with pytest.raises(ReadError, match=cause):
        read(text)
