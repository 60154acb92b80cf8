"""What Gaussian's words become."""

import pytest

from tests.cli.inputs import calculation, notes, read, run
from trah_qcengine.validation import check_job
from trah_service.reading import ReadError

HF = "F 0 0 0\nH 0 0 0.93"
SILVER_CHLORIDE = "Ag 0 0 0\nCl 0 0 2.30"
WATER = "O\nH 1 r\nH 1 r 2 a"


def gaussian(route, atoms=HF, after=""):
    return f"%mem=1GB\n{route}\n\ntitle\n\n0 1\n{atoms}\n\n{after}\n"


@pytest.mark.parametrize(
    ("text", "energy", "tolerance"),
    [
        # PySCF: UHF after following the instability; RHF; IEF-PCM; LANL2DZ with its potential.
        (gaussian("#p hf/6-31g stable=opt", "Li 0 0 0\nH 0 0 4.0"), -7.930306865, 1e-6),
        (gaussian("# hf 6-31g pop=full iop(3/33=1,3/36=-1)"), -99.983334957, 1e-6),
        (gaussian("#p hf/6-31g scrf=(solvent=water)"), -99.994644727, 1e-5),
        (
            gaussian(
                "#p hf/genecp", SILVER_CHLORIDE, "-Cl -F 0\n6-31G(d)\n****\n-Ag -Cu\nLANL2DZ\n****\n\n-Ag -Cu\nLANL2DZ"
            ),
            -604.41074549,
            1e-6,
        ),
        # Psi4 1.11.
        (gaussian("#p wb97xd/6-31g"), -100.380190835, 5e-5),
    ],
)
def test_energies(text, energy, tolerance):
    assert run(text).return_result == pytest.approx(energy, abs=tolerance)


@pytest.mark.parametrize("label", ["H(Iso=2)", "D", "H(Fragment=1, Iso=2.0141)", "H-HC-0.0(Iso=2)"])
def test_deuterium(label):
    """H2's 5481.7 cm⁻¹, by the masses."""
    result = run(gaussian("# HF/STO-3G freq force", f"{label} 0 0 0\n{label} 0 0 0.7122"))
    assert result.extras["trah"]["vibrations"]["frequencies_cm1"] == pytest.approx([3877.7], abs=2)


@pytest.mark.parametrize(
    ("words", "keywords"),
    [
        ("int=superfinegrid", {"grid": [175, 974]}),
        ("int(grid=199974)", {"grid": [199, 974]}),
        ("Integral=(Grid(UltraFine),Acc2E=12)", {"grid": [99, 590]}),
        ("int=coarse", {"grid": [35, 110]}),
        ("scrf=(smd,solvent=1,2-DiChloroEthane)", {"solvent": "1,2-dichloroethane", "solvent_model": "smd"}),
        ("scrf(solvent=N,N-DiMethylFormamide, pcm)", {"solvent": "n,n-dimethylformamide", "solvent_model": "iefpcm"}),
        ("scrf=solvent=1,1,1-TriChloroEthane", {"solvent": "1,1,1-trichloroethane", "solvent_model": "iefpcm"}),
        ("stable=(opt,rrhf) guess=mix", {}),
        ("stable SCF = (XQC, MaxCyc = 200) nosymm gfinput", {}),
    ],
)
def test_words_that_become_keywords(words, keywords):
    job = read(gaussian(f"# b3lyp/cc-pvdz {words}"))
    assert job["keywords"] == keywords | {"puream": True}
    assert check_job(job).multiplicity == 1


@pytest.mark.parametrize(
    ("route", "method", "basis"),
    [
        ("# b3lyp/sdd em=gd3bj", "b3lyp-d3bj", "sdd"),
        ("# B97D TZVP", "b97-d", "tzvp"),
        ("#t upbepbe/svp empiricaldispersion(gd2)", "pbepbe-d2", "svp"),
        ("#hf/dgdzvp", "hf", "dgdzvp"),
        ("#p\nD95V", "hf", "d95v"),
    ],
)
def test_methods_and_basis_sets(route, method, basis):
    job = read(gaussian(route))
    assert job["model"] == {"method": method, "basis": basis}
    assert job["keywords"]["puream"] == (basis != "d95v")
    assert check_job(job).multiplicity == 1


@pytest.mark.parametrize("potential", ["def2ecp", "def2", "def2TZVP"])
def test_names_of_a_basis_sets_own_core_potential(potential):
    job = read(gaussian("# genecp", SILVER_CHLORIDE, f"Ag Cl 0\ndef2svp\n****\n\nAg 0\n{potential}"))
    assert job["model"]["basis"] == "def2svp"


def test_only_a_pure_functional_is_fitted():
    assert read(gaussian("# bp86/def2svp/w06"))["keywords"]["df_basis_scf"] == "def2/j"
    assert read(gaussian("# b3lyp/def2svp/w06"))["keywords"] == {"puream": True}


def test_an_optimisation_with_every_hessian_ends_with_frequencies():
    assert read(gaussian("# opt=(calcall,tight)"))["keywords"] == {"frequencies": True, "convergence_set": "gau_tight"}


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (gaussian("# guess=read"), "--orbitals"),
        (gaussian("# pop=(hirshfeld,nboread)", after="$NBO BNDIDX $END"), "Not computed: pop=hirshfeld, pop=nboread"),
        (gaussian("# freq=raman polar"), "Not computed: freq=raman, polar"),
        (gaussian("# output=wfn", after="job.wfn"), "Not computed: output=wfn"),
        (gaussian("# hf/6-31g(d)", "Br 0 0 0\nH 0 0 1.4"), "For Br, Gaussian's 6-31G is"),
    ],
)
def test_what_we_do_not_do_is_said(text, said):
    assert said in notes(text)
    assert notes(text).endswith("steer or print: %mem.")


@pytest.mark.parametrize("after", ["r=0.96\n\na=104.5", "Variables:\nr 0.96\nConstants:\na 104.5", "r 0.96\na 104.5 F"])
def test_constants_are_refused_only_in_an_optimisation(after):
    assert read(gaussian("# sp", WATER, after)) == read(gaussian("# sp", WATER, "r=0.96\na=104.5"))
    with pytest.raises(ReadError, match=r"104\.5.* holds or scans"):
        read(gaussian("# opt", WATER, after))


def test_sections_after_the_molecule_come_in_their_order():
    after = "1 2 1.0\n2\n\n1 0\ncc-pVDZ\n****\nH 0\nSTO-3G\n****\n\neps=10.5\n\n--Link1--"
    job = calculation(gaussian("# hf/gen geom=connectivity scrf=(cpcm,read,solvent=generic)", after=after))
    assert job["model"]["basis"] == "cc-pvdz"
    assert job["keywords"] == {
        "basis_by_element": {"H": "sto-3g"},
        "puream": True,
        "solvent": "10.5",
        "solvent_model": "cpcm",
    }


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (gaussian("# hf", "F(ZNuc=8.5) 0 0 0\nH 0 0 0.93"), "znuc=8.5"),
        (gaussian("# opt", "F -2 0 0 0\nH 0 0 0 1"), "rigid fragment"),
        (gaussian("# iop(3/33=1,3/76=1000002000)"), "iop=3/76' changes the functional"),
        (gaussian("# iop(3/27=6)"), "iop=3/27' is not known"),
        (gaussian("# guess=alter"), "which orbitals are occupied"),
        (gaussian("# freq=(scale=0.96)"), "only 1 is"),
        (gaussian("# int(grid=-96032)"), "-96032"),
        (gaussian("# populate"), "not known"),
        (gaussian("# b3lyp pbe1pbe"), "a second method"),
        (gaussian("# hf/6-31g(d)", "Zn 0 0 0"), "5D 7F"),
        (gaussian("# hf/gen", SILVER_CHLORIDE, "Ag Cl 0\nLANL2DZ\n****"), "needs a core potential for Ag"),
        (gaussian("# genecp", SILVER_CHLORIDE, "Ag Cl 0\nLANL2DZ\n****\n\nAg 0\nLANL2DZ"), "potential for Cl"),
        (gaussian("# genecp", SILVER_CHLORIDE, "Ag Cl 0\ndef2svp\n****\n\nAg 0\nLANL2DZ"), "not the core potential"),
        (gaussian("# hf/gen", after="F H 0\n6-31G\n****\nF 0\nSTO-3G\n****"), "would be added"),
        (gaussian("# hf/6-31g", after="F 0\nSTO-3G\n****"), "follows the molecule"),
    ],
)
def test_refused_with_its_reason(text, cause):
    with pytest.raises(ReadError, match=cause):
        read(text)
