"""What must hold for any molecule."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyscf.data.elements import charge
from scipy.spatial.transform import Rotation

from tests.core.molecules import mean_field
from trah_core import solve

SEEDS = st.integers(0, 10**6)
HESSIANS = st.sampled_from(["exact", "model"])


def hydride(seed):
    """A bent XH2 with unequal bonds, which has one minimum."""
    random = np.random.default_rng(seed)
    angle, lengths = random.uniform(1.7, 2.3), random.uniform(0.95, 1.15, 2)
    positions = np.array([[0, 0, 0], [lengths[0], 0, 0], lengths[1] * np.array([np.cos(angle), np.sin(angle), 0])])
    return [str(random.choice(["B", "N", "O"])), "H", "H"], positions


def unrestricted(symbols, positions, method="hf", spin=None):
    spin = sum(map(charge, symbols)) % 2 if spin is None else spin
    return mean_field(list(zip(symbols, positions, strict=True)), "u", method, spin=spin, grid=0)


@settings(max_examples=8)
@given(SEEDS, HESSIANS, st.sampled_from(["hf", "pbe"]), st.floats(1, 2.5))
def test_accepted_steps_go_down_and_keep_the_orbitals_orthonormal(seed, hessian, method, stretch):
    symbols, positions = hydride(seed)
    mf = unrestricted(symbols, stretch * positions, method)
    overlap = mf.get_ovlp()

    def check_orbitals(row, occupied):
        for orbitals in (occupied.alpha, occupied.beta):
            assert orbitals.T @ overlap @ orbitals == pytest.approx(np.eye(orbitals.shape[1]), abs=1e-11)

    solution = solve(mf, guess="core", hessian=hessian, seed=seed, on_iteration=check_orbitals)
    assert solution.converged
    for before, after in pairwise(row for row in solution.report.iterations if row.accepted):
        assert after.energy <= before.energy + 1e-11 or after.descent != before.descent


@settings(max_examples=10)
@given(SEEDS, HESSIANS, st.permutations(range(3)))
def test_the_energy_ignores_rotation_translation_and_the_order_of_atoms(seed, hessian, order):
    symbols, positions = hydride(seed)
    moved = Rotation.random(random_state=seed).apply(positions) + np.random.default_rng(seed).uniform(-20, 20, 3)
    original = solve(unrestricted(symbols, positions), hessian=hessian)
    changed = solve(unrestricted([symbols[i] for i in order], moved[order]), hessian=hessian)
    assert changed.energy == pytest.approx(original.energy, abs=1e-9)


@settings(max_examples=6)
@given(SEEDS, SEEDS, HESSIANS)
def test_far_apart_fragments_add_up(first_seed, second_seed, hessian):
    (first, here), (second, there) = hydride(first_seed), hydride(second_seed)
    parts = [unrestricted(first, here), unrestricted(second, there)]
    whole = unrestricted(first + second, np.vstack([here, there + 300]), spin=sum(part.mol.spin for part in parts))
    assert solve(whole, hessian=hessian).energy == pytest.approx(sum(solve(part).energy for part in parts), abs=1e-7)
