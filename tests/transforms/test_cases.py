"""Whole DATA folders against amounts worked out without the product."""

import pytest

from tests.reference import expected_amounts, write_portfolio
from tests.support.office import ROOT, SHARED, Office, expected_in

OPERATORS = ["meoptis", "metsa", "mondi", "plastika", "teplaren"]
CASES = [
    *sorted((ROOT / "tests" / "cases").glob("*-*")),
    *(
        pytest.param(SHARED / "cases" / f"steel-{it}", marks=pytest.mark.slow)
        for it in OPERATORS[2:]
    ),
]


@pytest.mark.parametrize("case", CASES, ids=lambda it: it.name)
def test_a_case_settles_to_the_cent(case, tmp_path):
    if not case.exists():
        pytest.skip("the steel plant's measured data is not part of the project")
    expected = expected_in(case / "expected.csv")
    office = Office(tmp_path, case / "data")
    for month in sorted({month for month, *_ in expected}):
        assert office.settle(month).status == 0
    assert office.amounts() == expected


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("operator", [*OPERATORS, "park"])
def test_a_random_portfolio_agrees_with_the_reference(office, operator, seed):
    months = write_portfolio(office.data, operator, seed, points=20)
    result = office.backfill(months[0], months[-1])
    assert result.status == 0, result.out + result.err
    assert office.amounts() == expected_amounts(office.data, months)
