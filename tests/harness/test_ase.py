import numpy as np
import pytest
from ase import Atoms, units
from ase.calculators.fd import calculate_numerical_forces
from pyscf import gto, scf

from trah_qcengine.ase import Trah


def test_a_radical_in_ases_units():
    atoms = Atoms("NH2", [(0, 0, 0), (0, 0.85, 0.6), (0, -0.8, 0.6)])
    atoms.calc = Trah(method="hf", basis="6-31g", multiplicity=2)
    mol = gto.M(atom=list(zip(atoms.symbols, atoms.positions, strict=True)), basis="6-31g", spin=1, verbose=0)
    theirs = scf.UHF(mol).run(conv_tol=1e-12)
    assert atoms.get_potential_energy() == pytest.approx(theirs.e_tot * units.Hartree, abs=1e-4)
    assert atoms.get_dipole_moment() == pytest.approx(theirs.dip_moment(verbose=0) * units.Debye, abs=1e-5)
    assert atoms.get_magnetic_moments() == pytest.approx(theirs.mulliken_spin_pop(verbose=0)[1], abs=1e-4)
    assert atoms.get_magnetic_moment() == pytest.approx(1)
    assert np.abs(atoms.get_forces() - calculate_numerical_forces(atoms, 1e-3)).max() < 1e-3
