"""Years of two digits, units in cells, and ids that a spreadsheet took for numbers."""

from datetime import date

import polars as pl
import pytest

from sadzba import settle_frames
from sadzba.tabular.table import read_table
from schemas.inputs import Contracts, Readings
from schemas.parties import Customers
from tests.support.office import VN, load


def read(model, **cells):
    text = ";".join(cells) + "\n" + ";".join(str(cell) for cell in cells.values())
    return read_table("table.csv", text.encode(), model).rows


@pytest.mark.parametrize(
    ("column", "cell", "meant"),
    [
        ("valid_from", "1.1.99", date(1999, 1, 1)),
        ("valid_from", "31.12.26", date(2026, 12, 31)),
        ("valid_to", "31.12.99", date(2099, 12, 31)),
        ("valid_to", "31.12.50", date(2050, 12, 31)),
        ("rk_kw", "500 kW", 500),
        ("rk_kw", "500 kWh", None),
        ("installed_w", "5 kW", None),
        ("point_id", "101.0", "101"),
        ("customer_id", "101,0", "101"),
        ("point_id", "2.020000037E+09", "2020000037"),
        ("point_id", "2.02E+09", None),
        ("point_id", "1.10", "1.10"),
    ],
)
def test_a_cell_is_read_as_it_was_meant_or_refused(column, cell, meant):
    rows = read(Contracts, **VN | {column: cell})
    assert rows.valid[column].to_list() == ([] if meant is None else [meant])


def test_a_reading_may_repeat_its_own_unit_only():
    days = {"point_id": "P", "period_from": "1.1.2026", "period_to": "31.1.2026"}
    assert read(Readings, **days, vt_kwh="1 218 kWh").valid["vt_kwh"].item() == 1218
    assert "expected kWh" in read(Readings, **days, vt_kwh="218 MWh").rejected["fault"].item()


def test_a_tax_number_is_read_as_its_digits():
    address = {"customer_id": "A", "name": "A", "street": "B 1", "city": "C", "postcode": "01001"}
    rows = read(Customers, **address, ico="36000001.0", dic="2,020000037E+09").valid
    assert rows.select("ico", "dic").row(0) == ("36000001", "2020000037")


def test_a_point_keeps_the_id_that_its_profiles_have(office):
    office.contracts(*(VN | {"point_id": point} for point in ("101.0", "102.0", "1.1", "1.10")))
    billed = {"101.0", "102", "1.1", "1.10"}
    office.profiles(*(load(point=point) for point in billed))
    assert office.settle().status == 0
    assert set(office.read("invoices")["point_id"]) == billed
    contracts = pl.DataFrame([VN | {"point_id": "101.0"}])
    settled = settle_frames("2018-01", contracts=contracts, profiles=load(point="101.0"))
    assert settled.invoices["point_id"].to_list() == ["101.0"]


def test_an_id_that_the_ledger_has_billed_does_not_change_in_silence(office):
    office.contracts(VN | {"customer_id": '="7.0"'})
    office.profiles(load())
    office.settle()
    office.contracts(VN | {"customer_id": "7.0"})
    office.settle()
    assert 'write it as ="7.0"' in office.findings()["bad_contract_row"]
    assert "7" not in office.read("invoices")["customer_id"]
