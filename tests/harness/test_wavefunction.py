"""Orbitals going out, judged by IOData's own integrals, and coming back in as a start."""

import iodata
import numpy as np
import pytest
import qcengine
from iodata.basis import MolecularBasis, Shell
from iodata.convert import CCA_CONVENTIONS
from iodata.overlap import compute_overlap

from tests.harness.cases import compute
from tests.harness.jobs import AMINO, HYDROGEN_IODIDE, WATER, as_v2, energy, job, report, succeeded
from tests.harness.test_basis import from_exchange

ALL = {"wavefunction": "all"}
ORBITALS = {"wavefunction": "orbitals_and_eigenvalues"}
# Only on one atom, and not too many: IOData's integrals are slow.
UP_TO_G = {
    "name": "one of each",
    "atom_map": ["a", "b"],
    "center_data": {
        name: {
            "electron_shells": [
                {"angular_momentum": [m], "harmonic_type": "spherical", "exponents": [0.5], "coefficients": [[1]]}
                for m in momenta
            ]
        }
        for name, momenta in {"a": range(5), "b": range(2)}.items()
    },
}
SKEW_H2 = {"symbols": ["H", "H"], "geometry": [0, 0, 0, 0.5, 0.8, 1.1]}
JOBS = {
    "rhf": job(WATER, "cc-pvdz"),
    "uhf, Cartesian": job(AMINO, "6-31g*", puream=False),
    "rohf": job(AMINO, "6-31g", reference="rohf"),
    "ecp": job(HYDROGEN_IODIDE, "lanl2dz"),
    "ghost": job(WATER | {"real": [True, True, False]}),
    "g functions": job(SKEW_H2, UP_TO_G),
    "Cartesian g functions": job(SKEW_H2, UP_TO_G, puream=False),
}


def cca_overlap(wavefunction, molecule):
    shells, labels = [], []
    for atom, name in enumerate(wavefunction["basis"]["atom_map"]):
        for shell in wavefunction["basis"]["center_data"][name]["electron_shells"]:
            (momentum,), spherical = shell["angular_momentum"], shell["harmonic_type"] == "spherical"
            kind = "p" if spherical and momentum > 1 else "c"
            shells.append(Shell(atom, [momentum], [kind], shell["exponents"], np.transpose(shell["coefficients"])))
            labels += CCA_CONVENTIONS[momentum, kind]
    # IOData has only Cartesian p functions; m = −1, 0, 1 are y, z, x.
    conventions = CCA_CONVENTIONS | ({(1, "c"): ["y", "z", "x"]} if spherical else {})
    overlap = compute_overlap(MolecularBasis(shells, conventions, "L2"), np.reshape(molecule["geometry"], (-1, 3)))
    # IOData normalises each Cartesian function; the CCA gives a whole shell the factor of x^l.
    norms = np.array([norm(label) for label in labels])
    return overlap * np.outer(norms, norms)


def norm(label):
    def odd_factorial(n):
        return np.prod(np.arange(2 * n - 1, 0, -2))

    powers = [label.count(axis) for axis in "xyz"]
    return np.sqrt(np.prod([odd_factorial(n) for n in powers]) / odd_factorial(sum(powers)))


@pytest.fixture(scope="module", params=JOBS)
def finished(request):
    sent = JOBS[request.param]
    return sent, succeeded(compute(sent | {"protocols": ALL | {"native_files": "all"}}))


def test_the_wavefunction_is_in_cca_order(finished):
    _, result = finished
    wavefunction, properties = result["wavefunction"], result["properties"]
    overlap = cca_overlap(wavefunction, result["molecule"])
    electronic, size = 0, wavefunction["basis"]["nbf"]
    for spin, count in zip("aa" if wavefunction["restricted"] else "ab", ("nalpha", "nbeta"), strict=True):
        orbitals, density, fock, core = (
            np.reshape(wavefunction[f"{name}_{spin}"], (size, -1))
            for name in ("scf_orbitals", "scf_density", "scf_fock", "h_core")
        )
        np.testing.assert_allclose(orbitals.T @ overlap @ orbitals, np.eye(orbitals.shape[1]), atol=1e-7)
        assert np.vdot(density, overlap) == pytest.approx(properties[f"calcinfo_{count}"])
        assert sum(wavefunction[f"scf_occupations_{spin}"]) == properties[f"calcinfo_{count}"]
        if report(result)["reference"] != "rohf":
            np.testing.assert_allclose(
                orbitals.T @ fock @ orbitals, np.diag(wavefunction[f"scf_eigenvalues_{spin}"]), atol=2e-6
            )
        electronic += np.vdot(density, core + fock) / 2
    assert electronic + properties["nuclear_repulsion_energy"] == pytest.approx(energy(result), abs=1e-8)


@pytest.mark.filterwarnings("error")
def test_iodata_reads_the_molden_file(finished, tmp_path):
    _, result = finished
    (tmp_path / "orbitals.molden").write_text(result["native_files"]["orbitals.molden"])
    data = iodata.load_one(tmp_path / "orbitals.molden")
    overlap = compute_overlap(data.obasis, data.atcoords)
    for orbitals in (data.mo.coeffsa, data.mo.coeffsb):
        np.testing.assert_allclose(orbitals.T @ overlap @ orbitals, np.eye(orbitals.shape[1]), atol=1e-7)
    assert [iodata.periodic.num2sym[number] for number in data.atnums] == result["molecule"]["symbols"]
    assert data.charge == pytest.approx(0)
    assert data.spinpol == pytest.approx(result["molecule"]["molecular_multiplicity"] - 1)


def test_a_restart_takes_at_most_one_step(finished):
    sent, result = finished
    again = compute(sent | {"keywords": sent["keywords"] | {"initial_wavefunction": result["wavefunction"]}})
    assert report(again)["counts"]["macro"] <= 1
    assert energy(again) == pytest.approx(energy(result), abs=1e-9)


@pytest.mark.parametrize("version", [dict, as_v2])
def test_a_restart_from_a_model_without_occupations(version):
    first = qcengine.compute(version(job(AMINO, "6-31g", protocols=ORBITALS, reference="rohf")), "trah")
    again = compute(version(job(AMINO, "6-31g", reference="rohf", initial_wavefunction=first.wavefunction)))
    assert report(again)["counts"]["macro"] <= 1


MOVED = WATER | {"geometry": [x + 3 + 0.01 * i for i, x in enumerate(WATER["geometry"])]}


@pytest.mark.parametrize(
    ("earlier", "later"),
    [
        (job(WATER, "6-31g"), job(WATER, "cc-pvdz")),
        (job(WATER, "6-31g*", puream=False), job(WATER, "6-31g*")),
        (job(WATER, "6-31g"), job(MOVED, "6-31g")),
        (job(WATER, "6-31g"), job(WATER | {"molecular_charge": 1}, "6-31g")),
        (job(AMINO, "6-31g"), job(AMINO, "6-31g", reference="rohf")),
        (job(HYDROGEN_IODIDE, "3-21g"), job(HYDROGEN_IODIDE, "def2-svp")),
        (job(HYDROGEN_IODIDE, "def2-svp"), job(HYDROGEN_IODIDE, "3-21g")),
    ],
    ids=["basis", "Cartesian", "geometry", "charge", "reference", "to an ECP", "from an ECP"],
)
def test_another_job_s_wavefunction_is_projected(earlier, later):
    wavefunction = succeeded(compute(earlier | {"protocols": ORBITALS}))["wavefunction"]
    started = compute(later | {"keywords": later["keywords"] | {"initial_wavefunction": wavefunction}})
    assert energy(started) == pytest.approx(energy(compute(later)), abs=1e-8)
    if later["molecule"] is not HYDROGEN_IODIDE:
        assert report(started)["iterations"][0]["energy"] < energy(started) + 0.1


def test_another_program_s_layout_is_understood():
    """Fused sp shells put the functions in the order 1s, 2s, 2p, 3s, 3p, with p as x, y, z where it is Cartesian."""
    result = succeeded(compute(job(WATER, "6-31g", protocols=ORBITALS)))
    basis = from_exchange("6-31g", WATER)
    for centre in basis["center_data"].values():
        for shell in centre["electron_shells"]:
            shell["harmonic_type"] = "cartesian"
    rows = [0, 1, 5, 3, 4, 2, 8, 6, 7, 9, 10, 11, 12]
    orbitals = np.reshape(result["wavefunction"]["scf_orbitals_a"], (13, 13))[rows, ::-1]
    theirs = {"basis": basis, "scf_orbitals_a": orbitals.tolist(), "scf_occupations_a": [0] * 8 + [1] * 5}
    again = compute(job(WATER, "6-31g", initial_wavefunction=theirs))
    assert report(again)["iterations"][0]["energy"] == pytest.approx(energy(result), abs=1e-8)


def test_h_functions_have_no_molden_file():
    shell = {"angular_momentum": [0, 5], "harmonic_type": "spherical", "exponents": [0.5], "coefficients": [[1], [1]]}
    basis = {"name": "s and h", "atom_map": ["a", "a"], "center_data": {"a": {"electron_shells": [shell]}}}
    result = compute(job(SKEW_H2, basis, protocols={"native_files": "all"}))
    assert "Molden" in report(result)["warnings"][-1] and list(result["native_files"]) == ["input"]
