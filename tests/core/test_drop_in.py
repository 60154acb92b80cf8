"""`wrap` and `dm0`. PySCF's own SCF gives the expected values, and is then made to fail."""

import copy
import pickle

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


def hydrogen(distance=0.9):
    return molecule(f"H 0 0 0; H 0 0 {distance}")


def in_ief_pcm(mf):
    mf = mf.PCM()
    mf.with_solvent.method, mf.with_solvent.eps, mf.with_solvent.lebedev_order = "IEF-PCM", 4.0, 11
    return mf


def pickled(mf):
    return pickle.loads(pickle.dumps(mf))


LAYERS = {"plain": lambda mf: mf, "df": lambda mf: mf.density_fit(), "x2c": lambda mf: mf.x2c(), "pcm": in_ief_pcm}


@pytest.mark.parametrize("layer", LAYERS.values(), ids=LAYERS)
def test_copied_and_unpickled_objects(monkeypatch, layer):
    mol = hydrogen()
    expected = pytest.approx(layer(scf.RHF(mol)).run(conv_tol=1e-11).e_tot, abs=1e-8)
    forbid_pyscfs_scf(monkeypatch)
    assert trah_core.solve(layer(pickled(scf.RHF(mol)))).energy == expected
    for duplicate in (copy.copy, copy.deepcopy):
        assert trah_core.solve(duplicate(layer(scf.RHF(mol)))).energy == expected
    for wrapped in (trah_core.wrap(layer(scf.RHF(mol))), layer(trah_core.wrap(scf.RHF(mol))).run()):
        assert [duplicate(wrapped).kernel() for duplicate in (copy.deepcopy, pickled)] == [expected] * 2


@pytest.mark.parametrize("guess", ["sad", "sap", "huckel"])
@pytest.mark.parametrize("more", [{}, {"symmetry": True}, {"basis": "lanl2dz", "ecp": {"Na": "lanl2dz"}}])
def test_an_unpickled_molecule_serves_every_guess_and_the_search(guess, more):
    mf = scf.UHF(gto.M(**{"atom": "Na 0 0 0; H 0 0 1.9", "basis": "sto-3g", "verbose": 0} | more))
    solution = trah_core.solve(pickled(mf), guess=guess, n_starts=2)
    assert solution.energy == pytest.approx(mf.run(conv_tol=1e-11).e_tot, abs=1e-8)


def test_an_unpickled_object_builds_directly_where_memory_is_short():
    mf = scf.RHF(molecule()).set(max_memory=50)
    assert trah_core.solve(pickled(mf)).energy == pytest.approx(mf.run(conv_tol=1e-11).e_tot, abs=1e-8)


def test_a_copied_model_hamiltonian_needs_its_integrals_again():
    mf, repulsion = scf.RHF(gto.M(verbose=0).set(nelectron=2)), np.zeros((2, 2, 2, 2))
    repulsion[np.diag_indices(2, 4)] = 1.5
    mf.get_hcore, mf.get_ovlp, mf._eri = lambda *_: np.eye(2) - 1, lambda *_: np.eye(2), repulsion
    with pytest.raises(trah_core.InputError, match="_eri"):
        trah_core.solve(duplicate := copy.deepcopy(mf))
    duplicate._eri = repulsion
    # The Hubbard dimer's -2t + U/2.
    assert trah_core.solve(duplicate).energy == pytest.approx(-2 + 1.5 / 2)


@pytest.mark.parametrize("spin", [0, 1])
def test_ief_pcm(spin):
    def make():
        return in_ief_pcm((scf.UHF if spin else scf.RHF)(molecule(charge=spin, spin=spin)))

    theirs, wrapped = make().run(conv_tol=1e-11), trah_core.wrap(make()).run()
    assert [trah_core.solve(make()).energy, wrapped.e_tot] == pytest.approx([theirs.e_tot] * 2, abs=1e-8)
    assert wrapped.Gradients().kernel() == pytest.approx(theirs.Gradients().kernel(), abs=1e-5)


CONVERSIONS = {
    "to_ks": lambda mf: mf.to_ks("lda"),
    "to_uks": lambda mf: mf.to_uks("lda"),
    "to_hf": lambda mf: mf.to_ks("lda").to_hf(),
    "to_uhf": lambda mf: mf.to_rks("lda").to_uhf(),
    "to_rhf": lambda mf: mf.to_uhf().to_rhf(),
    "fitted to_ks": lambda mf: mf.density_fit().to_ks("lda"),
    "x2c to_ks": lambda mf: mf.x2c().to_ks("lda"),
    "x2c to_hf": lambda mf: mf.to_ks("lda").x2c().to_hf(),
    "undo_df": lambda mf: mf.density_fit().x2c().density_fit().undo_df(),
    "copy": lambda mf: mf.copy().as_scanner(),
}


@pytest.mark.parametrize("convert", CONVERSIONS.values(), ids=CONVERSIONS)
def test_a_converted_object_keeps_the_solver_and_its_keywords(monkeypatch, convert):
    expected = convert(scf.RHF(hydrogen())).run(conv_tol=1e-11).e_tot
    forbid_pyscfs_scf(monkeypatch)
    for mf in (wrapped := trah_core.wrap(scf.RHF(hydrogen()), stability="off"), wrapped.copy().run()):
        solution = convert(mf).run().solution
        assert (solution.energy, solution.report.stability.internal) == (pytest.approx(expected, abs=1e-8), None)


def test_a_conversion_to_what_the_solver_cannot_do_is_refused():
    with pytest.raises(trah_core.InputError, match="GKS"):
        trah_core.wrap(scf.RHF(hydrogen())).to_gks("lda").kernel()


@pytest.mark.parametrize("make", [scf.RHF, scf.UHF, lambda mol: in_ief_pcm(scf.RHF(mol).density_fit())])
def test_no_cycle_gives_the_energy_of_the_start(monkeypatch, make):
    held = make(molecule(WATER.replace("0.12", "0.2"))).run()

    def results(prepare):
        starts = [{}, {"init_guess": "1e"}, {"mo_coeff": held.mo_coeff, "mo_occ": held.mo_occ, "mo_energy": 0.0}]
        ends = [prepare(make(molecule())).run(max_cycle=0, **start) for start in starts]
        ends.append(prepare(make(molecule())).run(held.make_rdm1(), max_cycle=0))
        return np.hstack([np.append(mf.mo_energy, [mf.e_tot, mf.converged]) for mf in ends])

    expected = results(lambda mf: mf)
    forbid_pyscfs_scf(monkeypatch)
    assert results(trah_core.wrap) == pytest.approx(expected, abs=1e-9)


def test_max_cycle_bounds_a_descent_unless_maxiter_is_given():
    assert not trah_core.wrap(scf.RHF(molecule())).run(max_cycle=1).converged
    assert trah_core.wrap(scf.RHF(molecule()), maxiter=30).run(max_cycle=1).converged


@pytest.mark.parametrize(("make", "spin"), [(scf.RHF, 0), (scf.UHF, 1), (scf.ROHF, 1)])
def test_a_callback_gets_the_variables_of_pyscfs_loop(make, spin):
    theirs, ours, mol = [], [], molecule(charge=spin, spin=spin)
    make(mol).run(conv_tol=1e-12, callback=lambda variables: theirs.append(dict(variables)))
    mf = trah_core.wrap(make(mol)).run(callback=ours.append)
    assert [each["cycle"] for each in ours] == list(range(len(mf.solution.report.iterations)))
    assert ours[-1]["mf"] is mf and not ours[0]["scf_conv"]
    for name in ("dm", "mo_coeff", "mo_occ", "fock"):
        assert {np.shape(each[name]) for each in ours} == {np.shape(theirs[-1][name])}, name
    for name in ("e_tot", "norm_gorb", "scf_conv", "dm", "mo_energy", "mo_occ", "s1e", "h1e", "vhf", "fock"):
        assert np.asarray(ours[-1][name], float) == pytest.approx(np.asarray(theirs[-1][name], float), abs=1e-5), name
