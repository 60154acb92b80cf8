"""Public reports of failed or wrong SCF runs, and the paper's diatomics, as whole jobs."""

import pytest

from tests.core.molecules import mean_field
from tests.harness.cases import check_case, load_cases
from tests.sampling import slow
from trah_core import solve

# These have higher true minima too.
SEVERAL_MINIMA = {"fe2-septet-rohf-ecp", "o2-stretched-singlet-uhf"}
REPORTS = load_cases(
    "reports",
    slow=[
        "uh2-crenbl-roks",
        "cr2-rhf",
        "nico3-pbe-sto3g",
        "o2-triplet-stretched-uhf",
        "mgf-stretched-uhf",
        "c-atom-scan-roks",
    ],
)
PAPER = {case.id: case.values[0] for case in load_cases("paper")}


@pytest.mark.parametrize("case", REPORTS)
def test_reported_failures_end_in_the_lowest_known_minimum(case):
    check_case(case)


@pytest.mark.parametrize("case", [case for case in REPORTS if case.id in SEVERAL_MINIMA])
def test_a_number_of_starts_polishes_and_verifies_every_state(case):
    result = check_case(case, n_starts=8)
    solutions = result["extras"]["trah"]["solutions"]
    energies = [solution["energy"] for solution in solutions]
    assert energies == sorted(energies)
    assert energies[0] == result["return_result"]
    assert sum(solution["times_found"] for solution in solutions) == 8
    assert all(solution["stable"] and solution["energy_is_exact"] for solution in solutions)


def test_the_search_lists_both_minima_of_stretched_singlet_oxygen():
    solutions = solve(mean_field("O 0 0 0; O 0 0 2.25", "u", basis="cc-pvdz"), n_starts=8).report.solutions
    assert solutions[1].energy - solutions[0].energy == pytest.approx(0.072, abs=1e-3)


def test_an_easy_molecule_has_one_minimum_and_no_warning():
    assert solve(mean_field("O 0 0 0; H 0 0.76 0.59; H 0 -0.76 0.59")).report.warnings == []
    solutions = solve(mean_field("O 0 0 0; H 0 0.76 0.59; H 0 -0.76 0.59"), n_starts=6).report.solutions
    assert [solution.times_found for solution in solutions] == [6]


def test_singlet_crc_with_lda_is_a_minimum_that_breaks_the_aufbau_principle():
    report = check_case(PAPER["crc-singlet-svwn5"])["extras"]["trah"]
    assert not report["aufbau"]
    assert report["stability"]["internal"]["zero_modes"] == 1
    assert any("non-aufbau" in warning for warning in report["warnings"])


def test_triplet_crc_warns_of_its_spin_contamination():
    assert any("contamination" in text for text in check_case(PAPER["crc-triplet-hf"])["extras"]["trah"]["warnings"])


def test_the_trace_ends_at_the_answer_when_a_later_start_is_given_up():
    solution = solve(mean_field("O 0 0 0; O 0 0 2.25", "u"), n_starts=3)
    assert solution.report.iterations[-1].energy == pytest.approx(solution.energy, abs=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("name", PAPER)
def test_the_search_reaches_the_lowest_known_energy_of_each_of_the_papers_diatomics(name):
    check_case(PAPER[name])


@pytest.mark.parametrize("stride", [5, slow(1)])
def test_a_run_that_is_taken_up_after_any_iteration_ends_in_the_same_minimum(stride):
    def nitrogen():
        return mean_field("N 0 0 0; N 0 0 2.5", "u")

    checkpoints = []
    whole = solve(nitrogen(), on_iteration=lambda row, occupied: checkpoints.append(occupied))
    assert abs(whole.report.mulliken_spins[0]) > 2.9
    assert whole.report.search.starts > 5
    for checkpoint in (checkpoints[:12] + checkpoints[12::9])[::stride]:
        assert solve(nitrogen(), start=checkpoint).energy == pytest.approx(whole.energy, abs=1e-9)
