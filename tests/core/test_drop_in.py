"""`wrap` and `dm0`. PySCF's own SCF gives the expected values, and is then made to fail."""

import numpy as np
import pytest
from pyscf import cc, dft, gto, mcscf, scf, tdscf
from pyscf.geomopt.geometric_solver import optimize

import trah_core

WATER = "O 0 0 0.12; H 0 0.76 -0.47; H 0 -0.76 -0.47"


def molecule(atoms=WATER, **more):
    return gto.M(atom=atoms, basis="6-31g", verbose=0, **more)


def forbid_pyscfs_scf(monkeypatch):
    monkeypatch.setattr(scf.hf, "kernel", lambda *_, **__: pytest.fail("PySCF's SCF ran"))


@pytest.mark.parametrize(
    "on_top",
    [
        lambda mf: cc.CCSD(mf).run().e_tot,
        lambda mf: mcscf.CASSCF(mf, 2, 2).run().e_tot,
        lambda mf: tdscf.TDA(mf).run(nstates=2).e,
        lambda mf: mf.Gradients().kernel(),
    ],
)
def test_methods_on_top(monkeypatch, on_top):
    expected = on_top(scf.RHF(molecule()).run(conv_tol=1e-11))
    forbid_pyscfs_scf(monkeypatch)
    assert on_top(trah_core.wrap(scf.RHF(molecule())).run()) == pytest.approx(expected, abs=5e-6)


@pytest.mark.parametrize("make", [scf.UHF, scf.ROHF, lambda mol: dft.UKS(mol, xc="pbe0").density_fit()])
def test_scanners(monkeypatch, make):
    shapes = [molecule(WATER.replace("0.12", z), charge=1, spin=1) for z in ("0.12", "0.2")]
    expected = [make(mol).run(conv_tol=1e-11) for mol in shapes]
    forbid_pyscfs_scf(monkeypatch)
    mf = trah_core.wrap(make(shapes[0]))
    assert list(map(mf.as_scanner(), shapes)) == pytest.approx([each.e_tot for each in expected], abs=1e-8)
    scanner = mf.nuc_grad_method().as_scanner()
    assert [scanner(mol)[1] for mol in shapes][1] == pytest.approx(expected[1].Gradients().kernel(), abs=1e-5)


def test_pyscfs_optimiser(monkeypatch):
    expected = gto.inter_distance(optimize(scf.RHF(molecule())))
    forbid_pyscfs_scf(monkeypatch)
    assert gto.inter_distance(optimize(trah_core.wrap(scf.RHF(molecule())))) == pytest.approx(expected, abs=1e-3)


def test_a_converged_density_needs_no_step():
    theirs = scf.UHF(molecule(charge=1, spin=1)).run(conv_tol=1e-13)
    solution = trah_core.solve(scf.UHF(theirs.mol), dm0=theirs.make_rdm1())
    assert (solution.energy, solution.report.counts.macro) == (pytest.approx(theirs.e_tot, abs=1e-9), 0)
    with pytest.raises(trah_core.InputError, match="dm0"):
        trah_core.wrap(theirs).kernel(np.eye(3))
