"""The folder that `sadzba init` writes."""

import re
import tomllib
from collections import defaultdict
from decimal import Decimal

import openpyxl
import pytest

from schemas.inputs import Contracts
from tests.support.office import ROOT, Office, sadzba


@pytest.fixture
def office(tmp_path):
    office = Office(tmp_path)
    assert sadzba("init", office.data, "--operator", "Park").status == 0
    return office


def edit(path, pattern, replacement):
    path.write_text(re.sub(pattern, replacement, path.read_text("utf-8")), "utf-8")


def fill_in(decision):
    """Type the example's value into each blank, and so get the example back."""
    example = (ROOT / "tariffs" / "example.toml").read_text("utf-8")
    values = defaultdict(list)
    for key, value in re.findall(r'(\w+) = ("[^"]*"|[\d.-]+)', example):
        values[key].append(value)
    edit(decision, r'(\w+) = ""', lambda blank: f"{blank[1]} = {values[blank[1]].pop(0)}")
    assert tomllib.loads(decision.read_text("utf-8")) == tomllib.loads(example) | {
        "operator": "park"
    }


def files_in(folder):
    return {it: it.read_bytes() for it in folder.rglob("*") if it.is_file()}


def test_no_invented_figure_of_the_example_is_left(office):
    example = (ROOT / "tariffs" / "example.toml").read_text("utf-8")
    blank = office.file("tariffs/decision.toml").read_text("utf-8")
    marked = [it for it in example.splitlines() if it.endswith("invented")]
    assert len(marked) > 10
    assert not [it for it in marked if it.split("  #")[0] in blank]
    assert not re.findall(r"price\w* = \d|clause = \"\w|invented|Priemysel", blank)
    assert tomllib.loads(blank)["rates"].keys() == tomllib.loads(example)["rates"].keys()


def test_nothing_settles_until_the_decision_and_the_yearly_levies_are_entered(office):
    decision = office.file("tariffs/decision.toml")
    office.file("contracts.xlsx").unlink()
    office.contracts(
        *(
            {"point_id": group, "customer_id": "A", "operator": "park", "rate": "D2"}
            | {"valid_from": "2026-01-01", "metering": "register", "levy_groups": group}
            for group in ("household", "other-supplier", "nuclear-25")
        )
    )
    reading = {"period_from": "2026-01-01", "period_to": "2026-01-31", "vt_kwh": 1000}
    points = ("household", "other-supplier", "nuclear-25")
    office.table("readings", *(reading | {"point_id": it} for it in points))
    refused = office.settle("2026-01")
    assert refused.status == 2 and "not filled in yet" in refused.err

    fill_in(decision)
    assert "is sound, with 4 rates" in sadzba("tariffs", "check", decision).out
    refused = office.settle("2026-01")
    assert refused.status == 2 and "levies.csv, row 2" in refused.err

    edit(office.file("levies.csv"), r",\d{4}-01-01,\d{4}-12-31,\n", ",2026-01-01,2026-12-31,10\n")
    assert office.settle("2026-01").status == 0
    levies = ("system_services", "system_operation", "nuclear_fund", "excise")
    assert {point: [office.items(point).get(it, 0) for it in levies] for point in points} == {
        "household": [10, 10, Decimal("3.27"), 0],
        "other-supplier": [0, 0, Decimal("3.27"), 0],
        "nuclear-25": [10, 10, Decimal("0.82"), Decimal("1.32")],
    }
    assert set(office.read("invoices")["vat_percent"]) == {23}
    refused = office.run(
        "issue", office.data, "--month", "2026-01", "--direct", "--output", office.folder / "out"
    )
    assert refused.status == 2 and "it lacks street, city, postcode, ico, dic, iban" in refused.err


def test_doubtful_points_are_held(office):
    assert tomllib.loads(office.file("settings.toml").read_text())["hold_doubtful"] is True


def test_each_column_of_the_workbook_has_a_note_and_each_choice_a_list(office):
    sheet = openpyxl.load_workbook(office.file("contracts.xlsx")).active
    assert [it.value for it in sheet[1]] == list(Contracts.polars_schema())
    assert all(it.comment.text for it in sheet[1])
    lists = {
        sheet.cell(1, area.min_col).value: it.formula1.strip('"')
        for it in sheet.data_validations.dataValidation
        for area in it.sqref.ranges
    }
    expected = {"operator": "park", "rk_type": "12m,3m,1m", "phases": "1,3", "trial": "áno,nie"}
    assert expected.items() <= lists.items() and "X2" in lists["rate"]
    assert sheet.column_dimensions["A"].number_format == "@"


def test_it_writes_nothing_over_a_file_or_beside_the_same_table_in_another_format(office):
    office.file("contracts.xlsx").rename(office.file("Contracts.csv"))
    office.file("tariffs/decision.toml").rename(office.file("tariffs/2026/ours.toml"))
    office.file("levies.csv").write_text("mine")
    before = files_in(office.data)
    office.file("events.csv").unlink()
    result = sadzba("init", office.data)
    assert (result.status, files_in(office.data)) == (0, before)
    assert "Contracts.csv" in result.out


@pytest.mark.parametrize("arguments", [["levies.csv"], ["new", "--operator", 'a"b']])
def test_a_file_as_the_folder_or_an_odd_name_is_refused(office, arguments):
    assert sadzba("init", office.data / arguments[0], *arguments[1:]).status == 2
    assert not (office.data / "new").exists()
