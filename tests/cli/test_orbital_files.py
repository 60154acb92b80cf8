"""Orbitals in and out. The files in tests/data/psi4 are Psi4 1.11's, from the input beside them."""

import json
import shutil
import subprocess
from contextlib import suppress
from pathlib import Path

import iodata
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from iodata.overlap import compute_overlap
from pyscf import gto, scf

from trah_core.errors import InputError
from trah_qcengine.input.by_iodata import read_text
from trah_qcengine.output.orbital_files import cube_text, orbitals_text
from trah_qcengine.runner import run_job
from trah_service.cli.start_orbitals import add_start
from trah_service.reading import Choices, ReadError, read_job

PSI4 = Path(__file__).parents[1] / "data" / "psi4"
PSI4_ENERGY = float((PSI4 / "energy.txt").read_text())


def cation(**choices):
    job = read_job((PSI4 / "cation.dat").read_bytes(), Choices(**choices))
    return job | {"protocols": {"wavefunction": "orbitals_and_eigenvalues"}}


def restarted(job, path):
    add_start(job, path)
    result = run_job(job)
    assert result["success"], result["error"]
    assert result["extras"]["trah"]["counts"]["macro"] <= 1
    return result["return_result"]


@pytest.fixture(scope="module")
def result():
    return run_job(cation())


@pytest.mark.parametrize("name", ["cation.molden", "cation.fchk"])
def test_psi4s_orbitals_restart_in_a_step(name):
    assert restarted(cation(), PSI4 / name) == pytest.approx(PSI4_ENERGY, abs=1e-8)


@pytest.mark.parametrize("kind", ["molden", "fchk"])
@pytest.mark.parametrize(
    "choices",
    [{}, {"keywords": ["reference=rohf", "puream=false"]}, {"charge": 0, "multiplicity": 1, "without": ["reference"]}],
)
def test_ours_are_orthonormal_for_iodata_and_restart(tmp_path, kind, choices):
    result, path = run_job(cation(**choices)), tmp_path / f"ours.{kind}"
    path.write_text(orbitals_text(result, kind))
    data = iodata.load_one(path)
    overlap = compute_overlap(data.obasis, data.atcoords)
    for orbitals in (data.mo.coeffsa, data.mo.coeffsb):
        assert orbitals.T @ overlap @ orbitals == pytest.approx(np.eye(orbitals.shape[1]), abs=1e-6)
    assert data.mo.nelec == 10 - result["molecule"]["molecular_charge"]
    assert restarted(cation(**choices), path) == pytest.approx(result["return_result"], abs=1e-9)


def test_a_result_and_a_pyscf_checkpoint_restart(tmp_path, result):
    (tmp_path / "old.json").write_text(json.dumps(result))
    atoms = zip(result["molecule"]["symbols"], np.reshape(result["molecule"]["geometry"], (-1, 3)), strict=True)
    mol = gto.M(atom=list(atoms), unit="bohr", basis="cc-pvtz", charge=1, spin=1, verbose=0)
    scf.UHF(mol).run(chkfile=str(tmp_path / "old.chk"), conv_tol=1e-12)
    for name in ("old.json", "old.chk"):
        assert restarted(cation(), tmp_path / name) == pytest.approx(PSI4_ENERGY, abs=1e-8)


@pytest.mark.parametrize("name", ["spin", "beta-lumo"])
def test_a_cube_holds_one_electron(tmp_path, result, name):
    (tmp_path / "a.cube").write_text(cube_text(result, name, 300_000))
    cube = iodata.load_one(tmp_path / "a.cube").cube
    density = cube.data if name == "spin" else cube.data**2
    assert density.sum() * np.linalg.det(cube.axes) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("name", ["cation.molden", "cation.fchk"])
def test_a_cut_file_names_its_line(tmp_path, name):
    text = (PSI4 / name).read_text()
    (tmp_path / name).write_text(text[: len(text) // 5])
    with pytest.raises(ReadError, match=r"line \d+"):
        add_start(cation(), tmp_path / name)


def test_another_molecules_orbitals_are_refused():
    job = cation()
    job["molecule"]["symbols"] = ["S", "H", "H"]
    with pytest.raises(ReadError, match="atoms"):
        add_start(job, PSI4 / "cation.molden")


@settings(max_examples=40)
@given(st.sampled_from(["cation.molden", "cation.fchk"]), st.integers(0, 150), st.text("[]= 019.-eAspd", max_size=9))
def test_a_damaged_file_is_read_or_refused(name, number, scrap):
    lines = (PSI4 / name).read_text().splitlines()
    lines[number] = scrap
    with suppress(InputError):
        assert read_text("\n".join(lines)) is not None


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("psi4"), reason="needs Psi4 on PATH")
def test_psi4_finds_our_orbitals_converged(tmp_path, result):
    """Psi4 reads no Molden file, so IOData brings them into its order."""
    (tmp_path / "ours.molden").write_text(orbitals_text(result, "molden"))
    data = iodata.load_one(tmp_path / "ours.molden")
    order = {(n, "p"): ["c0", *(f"{kind}{m}" for m in range(1, n + 1) for kind in "cs")] for n in (2, 3)}
    rows, signs = iodata.convert.convert_conventions(data.obasis, order | {(0, "c"): ["1"], (1, "c"): ["z", "x", "y"]})
    np.save(tmp_path / "ours.npy", signs[:, None] * data.mo.coeffs[rows])
    script = (PSI4 / "cation.dat").read_text().partition("e, wfn")[0]
    (tmp_path / "input.dat").write_text(script + (PSI4 / "restart.dat").read_text())
    subprocess.run(["psi4", "input.dat"], cwd=tmp_path, check=True)
    energy, iterations = map(float, (tmp_path / "restart.txt").read_text().split())
    assert (energy, iterations <= 1) == (pytest.approx(PSI4_ENERGY, abs=1e-8), True)
