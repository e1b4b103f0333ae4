"""A table comes back the same from any form, and a mangled one is read or refused in words."""

from contextlib import suppress
from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sadzba.common.errors import InputError
from sadzba.tabular.slovak import HEADERS
from sadzba.tabular.table import read_table
from schemas.inputs import Contracts
from tests.support.fuzzing import csv_parser, damaged, fuzzed, mangled, saved

pytestmark = pytest.mark.slow

NAMES = st.text('AbŽšľô07 ,;"-/', min_size=1, max_size=8).map(lambda it: f"X{it}1")
CONTRACT = st.fixed_dictionaries(
    {
        "point_id": st.sampled_from(["007", "24ZSS0000000001X"]) | NAMES,
        "customer_id": NAMES,
        "operator": st.just("mondi"),
        "rate": st.sampled_from(["VN", "C2-X3"]),
        "valid_from": st.dates(date(2000, 1, 1), date(2099, 1, 1)),
        "rk_kw": st.none() | st.decimals(0, 4_000_000, places=4),
        "rk_type": st.sampled_from([None, "12m", "1m"]),
    }
)
CONTRACTS = st.lists(CONTRACT, min_size=1, max_size=4)


def as_rows(contracts, in_slovak):
    headers = [HEADERS[it] if in_slovak else it for it in contracts[0]]
    return [headers, *([it[name] for name in contracts[0]] for it in contracts)]


@fuzzed(25)
@given(CONTRACTS, st.booleans(), st.booleans(), st.data())
def test_a_table_comes_back_the_same(contracts, in_slovak, by_polars, data):
    content = data.draw(saved(as_rows(contracts, in_slovak)))
    with csv_parser(by_polars):
        rows = read_table("contracts", content, Contracts).require_all_valid()
    assert rows.select(*contracts[0]).to_dicts() == contracts


@fuzzed(30)
@given(CONTRACTS, st.booleans(), st.booleans(), st.data())
def test_a_mangled_table_is_read_or_refused(contracts, in_slovak, by_polars, data):
    rows = as_rows(contracts, in_slovak)
    content = data.draw(mangled(rows) | saved(rows, ["parquet"]).flatmap(damaged))
    with csv_parser(by_polars), suppress(InputError):
        read = read_table("contracts", content, Contracts).rows
        assert read.valid["point_id"].null_count() == read.rejected["fault"].null_count() == 0
