"""Tables in Slovak, and the rows and cells of a spreadsheet that are not what they seem."""

import io
from datetime import date

import pytest
import xlsxwriter

from sadzba.common.errors import InputError
from sadzba.tabular.sheets import header_key
from sadzba.tabular.slovak import HEADERS, WORDS
from sadzba.tabular.table import read_table
from schemas import inputs
from schemas.parties import Customers
from tests.support.office import NN, ROOT

MODELS = [
    inputs.Contracts,
    inputs.Readings,
    inputs.NtWindows,
    inputs.Levies,
    inputs.Events,
    inputs.Profiles,
    inputs.ReceivedLines,
    Customers,
]
CONTRACT = (
    "Odberné miesto;Odberateľ;Prevádzkovateľ;Sadzba;Platnosť od;{}\nP;A;mondi;C2;1.1.2018;{}\n"
)
READINGS = (
    "point_id;period_from;period_to;vt_kwh\n"
    + "{}P;1.1.2018;15.1.2018;10\nP;16.1.2018;31.1.2018;5,5\n{}"
)


def contract(headers, cells):
    return read_table("contracts.csv", CONTRACT.format(headers, cells).encode(), inputs.Contracts)


@pytest.mark.parametrize("model", MODELS)
def test_each_column_has_its_own_documented_slovak_header(model):
    page, columns = (ROOT / "docs" / "inputs.md").read_text("utf-8"), model.to_schema().columns
    assert len({header_key(HEADERS[it]) for it in columns}) == len(columns)
    assert [it for it in columns if f"| `{it}` | {HEADERS[it]} |" not in page] == []
    choices = [
        it
        for column in columns.values()
        for check in column.checks
        for it in check.statistics.get("allowed_values", [])
    ]
    assert [word for it in choices for word in WORDS.get(it, ()) if word not in page] == []


@pytest.mark.parametrize(
    ("headers", "cells", "meant"),
    [
        ("Istič (A)", "3x63", {"breaker_a": 63, "phases": 3}),
        ("ISTIC [A];Počet fáz", "1 × 25 A;1", {"breaker_a": 25, "phases": 1}),
        ("breaker_a", "63A", {"breaker_a": 63, "phases": None}),
        ("Typ RK;Meranie", "Ročná;priebehove", {"rk_type": "12m", "metering": "interval"}),
        ("rk_type", "štvrťročná", {"rk_type": "3m"}),
        ("customer_id", "B", {"customer_id": "B"}),
    ],
)
def test_a_contract_in_slovak(headers, cells, meant):
    assert contract(headers, cells).require_all_valid().select(*meant).row(0, named=True) == meant


@pytest.mark.parametrize(
    ("headers", "cells", "words"),
    [
        ("breaker_a;phases", "3x63;1", "different numbers of phases"),
        ("breaker_a", "2x63", "found '2x63'"),
        ("Typ RKK", "ročná", "Did you mean Typ RK?"),
        ("rk_type", "1,2m", "found '1,2m'"),
    ],
)
def test_a_slip_in_slovak_is_named(headers, cells, words):
    with pytest.raises(InputError, match=words.replace("?", "")):
        contract(headers, cells).require_all_valid()


@pytest.mark.parametrize("total", ["Spolu;;;15,5", ";;Celkom:;15,5 kWh", ";;;15,5"])
def test_units_and_totals_are_passed_over_with_a_notice(office, total):
    office.contracts(NN | {"metering": "register"})
    office.file("readings.csv").write_text(READINGS.format(";;;[kWh]\n", total), "utf-8")
    assert (office.settle().status, office.span()["measured_kwh"]) == (0, 15.5)
    notices = office.read("findings").filter(code="row_passed_over")["message"].sort().to_list()
    assert notices == [
        "readings.csv, row 2 gives units, and is not read as data.",
        "readings.csv, row 5 is a total, and is passed over.",
    ]


@pytest.mark.parametrize("row", [";;;15", "Suma;1.2.2018;;7", "Total;43132;43159;7"])
def test_a_row_that_is_no_total_is_not_passed_over(row):
    table = read_table("readings.csv", READINGS.format("", row).encode(), inputs.Readings)
    assert (len(table.rows.valid) + len(table.rows.rejected), table.notices) == (3, [])


def test_a_row_of_other_units_is_refused():
    with pytest.raises(InputError, match="row 2: it gives vt_kwh in MWh, expected kWh"):
        read_table("readings.csv", READINGS.format(";;;MWh\n", "").encode(), inputs.Readings)


@pytest.mark.parametrize(
    ("write", "kwh"),
    [
        (lambda it: it.merge_range("A2:A3", "G"), [7, 7]),
        (lambda it: it.write_formula("D3", "=5184-4000", value=1184), [7, 1184]),
        (lambda it: it.write_formula("D3", "=5184-4000"), [7]),
        (lambda it: it.write_formula("D3", "=1/0", value="#DIV/0!"), [7]),
        (lambda it: it.merge_range("D2:D3", 1184), [1184]),
    ],
    ids=["a merged label", "a formula", "a stand-in result", "an error", "a merged quantity"],
)
def test_a_sheets_cell_counts_only_if_it_has_its_own_value(write, kwh):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"default_date_format": "d.m.yyyy"}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["point_id", "period_from", "period_to", "vt_kwh"])
        for row in (1, 2):
            sheet.write_row(row, 0, ["G", date(2018, row, 1), date(2018, row, 28), 7])
        write(sheet)
    rows = read_table("readings.xlsx", content.getvalue(), inputs.Readings).rows
    assert (rows.valid["vt_kwh"].to_list(), len(rows.rejected)) == (kwh, 2 - len(kwh))
