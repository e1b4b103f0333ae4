"""Tables as a Slovak office saves them."""

import io
import zipfile
from datetime import date, time
from decimal import Decimal

import openpyxl
import polars as pl
import pytest

from sadzba.common.errors import InputError
from sadzba.tabular import limits
from sadzba.tabular.table import read_table
from schemas.inputs import Contracts, NtWindows
from tests.support.office import VN, load

CLEAN = """point_id,customer_id,operator,rate,valid_from,mrk_kw,rk_kw,rk_type,seasonal
007,Žilinská píla,mondi,VN,2018-02-01,1200,950.5,12m,true
008,B,mondi,VN,2018-02-01,600,500,3m,false
"""
SLOVAK = CLEAN.replace(",", ";").replace("950.5", "950,5")
MEANT = {
    "point_id": "007", "customer_id": "Žilinská píla", "operator": "mondi", "rate": "VN",
    "valid_from": date(2018, 2, 1), "mrk_kw": 1200, "rk_kw": Decimal("950.5"), "rk_type": "12m",
    "seasonal": True,
}  # fmt: skip


def workbook(*rows, formats=None):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for cell, form in (formats or {}).items():
        book.active[cell].number_format = form
    book.save(content)
    return content.getvalue()


def parquet(row):
    content = io.BytesIO()
    pl.DataFrame([row, row]).write_parquet(content)
    return content.getvalue()


SHEET_ROW = [7, "Žilinská píla", "Mondi", "vn", date(2018, 2, 1), 1200, 950.5, "12M", True]
SAVED_AS = {
    "UTF-8": CLEAN.encode(),
    "UTF-8 with a BOM": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": SLOVAK.replace(";", "\t").encode("utf-16"),
    "cp1250 with CRLF": SLOVAK.replace("\n", "\r\n").encode("cp1250"),
    "spaced thousands": SLOVAK.replace("1200", "1\xa0200,00").encode(),
    "a quoted decimal comma": CLEAN.replace("950.5", '"950,5"').encode(),
    "1.2.2018": SLOVAK.replace("2018-02-01", "1.2.2018").encode(),
    "01. 02. 2018": SLOVAK.replace("2018-02-01", "01. 02. 2018").encode(),
    "Excel's day number": SLOVAK.replace("2018-02-01", "43132").encode(),
    "áno and nie": SLOVAK.replace("true", "Áno").replace("false", "nie").encode("cp1250"),
    "1 and 0": SLOVAK.replace("true", "1").replace("false", "0").encode(),
    "case and spaces": SLOVAK.replace("rk_kw", " RK_kW ")
    .replace("mondi;VN", " MONDI ; vn")
    .encode(),
    "titles and empty rows": ("Zmluvy, 2018\n;;\n" + SLOVAK.replace("\n", ";;\n\n")).encode(),
    "XLSX": workbook(["Zmluvy"], [], list(MEANT), SHEET_ROW, SHEET_ROW, formats={"A4": "000"}),
    "Parquet": parquet(MEANT | {"rk_kw": 950.5}),
}


@pytest.mark.parametrize("name", SAVED_AS)
def test_a_table_reads_as_it_was_meant(name):
    rows = read_table("contracts", SAVED_AS[name], Contracts).require_all_valid()
    assert len(rows) == 2
    assert rows.select(*MEANT).row(0, named=True) == MEANT


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (
            "1200",
            "1.200",
            "column mrk_kw: '1.200' is ambiguous, as it may be thousands or decimals",
        ),
        ("2018-02-01", "01/02/2018", "column valid_from: '01/02/2018' is ambiguous"),
        ("2018-02-01", "30.2.2018", "found '30.2.2018', expected a date"),
        ("1200", "-5", "found '-5', expected kW above 0"),
        ("12m", "rok", "found 'rok', expected one of 12m, 3m, 1m"),
        ("007", "2,4E+15", "format long ids as text"),
        ("Žilinská píla", "", "column customer_id: found an empty cell"),
        ("true", "true;x", "more cells than the header"),
    ],
)
def test_a_faulty_cell_rejects_its_row_alone(old, new, words):
    rows = read_table("contracts.csv", SLOVAK.replace(old, new, 1).encode(), Contracts).rows
    assert rows.valid["point_id"].to_list() == ["008"]
    assert rows.rejected["fault"][0].startswith("contracts.csv, row 2")
    assert words in rows.rejected["fault"][0]


def test_a_sheet_holds_times_of_day():
    content = workbook(
        ["schedule", "days", "start", "end"], ["a", "Sat - Sun", time(22, 30), "24:00"]
    )
    windows = read_table("nt_windows.xlsx", content, NtWindows).require_all_valid()
    assert windows.select("days", "start", "end").row(0) == ("67", 22 * 60 + 30, 24 * 60)


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("contracts.csv", CLEAN.replace("rk_kw,rk_type", "rk_kwh,rk_type"), "Did you mean rk_kw?"),
        ("contracts.csv", CLEAN.replace("operator", "dso"), "missing column operator"),
        ("contracts.csv", "", "the file is empty"),
        ("contracts.csv", CLEAN.replace("007", '"007'), "a quoted cell doesn't end"),
        ("contracts.xlsx", CLEAN, "both contracts.csv and contracts.xlsx"),
        ("readings.xlsx", "PK\3\4 cut", "not a readable workbook"),
        ("levies.csv", "operator,item,valid_from,value\nmondi,vat,2018-01-15,20", "whole months"),
        (
            "levies.csv",
            "operator,item,valid_from,value\n" + "mondi,vat,2018-01-01,20\n" * 2,
            "overlaps",
        ),
        ("nt_windows.csv", "schedule,days,start,end\na,all,25:00,06:00", "row 2, column start"),
    ],
)
def test_an_unusable_table_is_exit_2_with_nothing_written(office, name, content, words):
    office.contracts(VN)
    office.file(name).write_text(content, "utf-8")
    result = office.settle()
    assert (result.status, office.ledger.exists()) == (2, False)
    assert name in result.err
    assert words in result.err


def test_an_unknown_column_and_a_misnamed_table_are_warned_of(office):
    office.contracts(VN | {"poznámka": "x"})
    office.profiles(load())
    office.file("levy.csv").touch()
    assert office.settle().status == 0
    assert "'poznámka'" in office.findings(None)["unknown_column"]
    assert "levies" in office.findings(None)["skipped_file"]


@pytest.mark.parametrize(
    ("limit", "content"),
    [
        ("MAX_ROWS", CLEAN.encode()),
        ("MAX_COLUMNS", CLEAN.encode()),
        ("MAX_WORKBOOK_CELLS", SAVED_AS["XLSX"]),
    ],
    ids=["rows", "columns", "cells"],
)
def test_a_table_past_a_limit_is_refused(monkeypatch, limit, content):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(InputError, match="past the limit of 2"):
        read_table("contracts", content, Contracts)


def test_a_workbook_that_unzips_too_large_is_refused(monkeypatch):
    content = io.BytesIO(SAVED_AS["XLSX"])
    with zipfile.ZipFile(content, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", "0" * 2_000_000)
    monkeypatch.setattr(limits, "MAX_UNZIPPED_BYTES", 1_000_000)
    with pytest.raises(InputError, match="bytes unzipped"):
        read_table("contracts.xlsx", content.getvalue(), Contracts)


@pytest.mark.parametrize(
    ("content", "status"),
    [
        ("Á PÄŤ DĹŽOK PÄŤ".encode("cp1250"), 0),
        (b"\xeb " + "Pekáreň".encode(), 2),
        ("čučo ".encode() + b"\xeb", 2),
    ],
    ids=["cp1250 that looks like UTF-8", "UTF-8 after a stray byte", "UTF-8 before one"],
)
def test_mixed_encodings_are_refused_and_cp1250_is_not(office, content, status):
    header = b"point_id,customer_id,operator,rate,valid_from\n"
    office.file("contracts.csv").write_bytes(header + b"P," + content + b",mondi,C9B,2018-01-01\n")
    assert office.settle().status == status
