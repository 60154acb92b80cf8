"""Other programs' published values."""

import pytest

from tests.harness.cases import check_case, load_cases

SLOW = ["h2o-m06", "h2o-ghost-cam-b3lyp", "hf-svwn-hessian", "water-vv10"]


@pytest.mark.parametrize("case", load_cases("references", SLOW) + load_cases("methods", SLOW))
def test_published_value(case):
    check_case(case)
