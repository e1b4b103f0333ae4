"""Whole DATA folders against amounts worked out without the product."""

from copy import copy, deepcopy

import pytest

from tests.reference import expected_amounts, write_portfolio
from tests.reference.billing import amounts_of
from tests.reference.inputs import read_data
from tests.reference.prices import PRICES
from tests.support.office import ROOT, SHARED, Office, expected_in

OPERATORS = ["meoptis", "metsa", "mondi", "plastika", "teplaren"]
PARK_SEED = 2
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
@pytest.mark.parametrize("seed", [1, PARK_SEED])
@pytest.mark.parametrize("operator", [*OPERATORS, "park"])
def test_a_random_portfolio_agrees_with_the_reference(office, operator, seed):
    months = write_portfolio(office.data, operator, seed, points=20)
    result = office.backfill(months[0], months[-1])
    assert result.status == 0, result.out + result.err
    assert office.amounts() == expected_amounts(office.data, months)


@pytest.mark.slow
def test_each_of_todays_rules_decides_an_amount_in_a_random_portfolio(tmp_path, monkeypatch):
    """If this fails after a change to the random inputs, choose another PARK_SEED."""
    months = write_portfolio(tmp_path, "park", PARK_SEED, points=20)
    data = read_data(tmp_path)
    amounts = {month: amounts_of(data, [month]) for month in months}

    def differs(changed):
        return any(amounts_of(changed, [month]) != amounts[month] for month in months)

    def matters(table, column, value):
        changed, rows = copy(data), deepcopy(getattr(data, table))
        for row in rows:
            if getattr(row, column) == value:
                setattr(row, column, None)
        setattr(changed, table, rows)
        return differs(changed)

    assert matters("contracts", "producer", True) and matters("contracts", "producer", False)
    assert matters("events", "kind", "shared_energy") and matters("events", "kind", "stored_energy")
    assert any(matters("readings", "ratio", ratio) for ratio in (2.5, 20, 40))
    rk = {row.point_id: row.rk_kw for row in data.contracts}
    assert any(row.backup_for and (row.rk_kw or 0) > rk[row.backup_for] for row in data.contracts)
    keys = {"X2": "both_at_equal_rk", "C2-X3": "export_overrun", "D2": "export_overrun"}
    for rate, key in keys.items():
        with monkeypatch.context() as patch:
            patch.delitem(PRICES["park"]["rates"][rate], key)
            assert differs(data), (rate, key)
