"""Versions, corrections and exports."""

import csv
import hashlib
import io
import json
from decimal import Decimal

import duckdb
import openpyxl
import polars as pl
import pyarrow.dataset
import pytest

from schemas.ledger import TABLES
from tests.support.office import ROOT, TRIAL, VN, Office, expected_in, load

pytestmark = pytest.mark.slow

NOON = "2018-01-10 12:00"


@pytest.fixture
def settled(office):
    office.contracts(VN, VN | {"point_id": "Q"})
    office.table(
        "levies", {"operator": "mondi", "item": "vat", "valid_from": "2018-01-01", "value": 20}
    )
    office.profiles(load(), load(point="Q"))
    assert office.settle().status == 0
    return office


def manifest(office, version):
    return json.loads(
        (office.ledger / f"month=2018-01/version={version}/manifest.json").read_text()
    )


def test_the_tables_open_by_glob_in_polars_pyarrow_and_duckdb(settled):
    settled.settle("2018-02")
    for name in TABLES:
        pattern = f"{settled.ledger}/*/*/{name}.parquet"
        files = sorted(map(str, settled.ledger.glob(f"*/*/{name}.parquet")))
        months = settled.read(name)["month"].to_list()
        assert pl.read_parquet(pattern, hive_partitioning=True)["month"].to_list() == months
        assert (
            pyarrow.dataset.dataset(files, partitioning="hive").to_table()["month"].to_pylist()
            == months
        )
        assert [
            it for (it,) in duckdb.sql(f"select month from '{pattern}' order by 1").fetchall()
        ] == months


def test_the_manifest_records_what_was_used(settled):
    inputs = manifest(settled, 1)["inputs"]
    assert (
        inputs["tables"]["contracts.csv"]
        == hashlib.sha256(settled.file("contracts.csv").read_bytes()).hexdigest()
    )
    assert (list(inputs["decisions"]), list(inputs["profiles"])) == (
        ["0108/2018/E"],
        ["load.parquet"],
    )


def test_a_rerun_with_the_same_results_writes_no_version(settled):
    settled.profiles(load(point="Q"), load().reverse())
    assert "version 1 (unchanged)" in settled.settle().out
    assert settled.versions() == ["version=1"]


def test_changed_results_make_the_next_version_with_corrections(settled):
    first = settled.run("export", "invoices").out
    settled.contracts(VN | {"rk_kw": 400}, VN | {"point_id": "Q"})
    assert "contracts.csv (changed)" in settled.settle().out
    # 0.5 and 0.4 MW × 4,901.50, beside 39.24 for the energy.
    assert settled.read("corrections").select(
        "point_id", "item", "previous_amount", "amount", "difference"
    ).rows() == [
        ("P", "capacity", Decimal("2450.75"), Decimal("1960.60"), Decimal("-490.15")),
        ("P", "vat", Decimal("498.00"), Decimal("399.97"), Decimal("-98.03")),
    ]
    assert manifest(settled, 2)["changed_inputs"] == [
        {"kind": "tables", "name": "contracts.csv", "change": "changed"}
    ]
    assert settled.run("export", "invoices", "--month", "2018-01", "--version", 1).out == first


def test_a_held_point_keeps_its_last_invoice(settled):
    before = settled.amounts()
    settled.profiles(load(at={NOON: None}), load(point="Q"))
    assert [settled.settle().status for _ in range(2)] == [3, 3]
    assert settled.versions() == ["version=1", "version=2"]
    assert (settled.amounts(), len(settled.read("corrections"))) == (before, 0)


def test_a_point_whose_contract_is_gone_is_credited(settled):
    settled.contracts(VN)
    settled.settle()
    assert settled.read("corrections").select("point_id", "amount").unique().rows() == [("Q", 0)]


def test_a_trials_floor_follows_the_months_and_a_correction_names_those_to_redo(office):
    months = ["2012-02", "2012-03", "2012-04"]
    office.contracts(TRIAL)
    office.profiles(*(load(month, kwh) for month, kwh in zip(months, (50, 40, 60), strict=True)))
    assert "2012-04  new" in office.backfill(months[0], months[-1]).out
    assert office.read("determinants")["billed_rk_kw"].to_list() == [200, 200, 240]
    office.profiles(load("2012-02", 70, revision=1), name="corrected.parquet")
    assert "Settle again: 2012-03, 2012-04" in office.settle("2012-02").out
    table = office.backfill(months[0], months[-1]).out
    assert [line.split()[1] for line in table.splitlines()[1:4]] == [
        "unchanged",
        "corrected",
        "corrected",
    ]
    assert office.read("determinants")["billed_rk_kw"].to_list() == [280] * 3


def test_a_trial_with_no_month_before_to_go_by_is_held(office):
    office.contracts(TRIAL)
    office.profiles(load("2012-03"))
    assert (office.settle("2012-03").status, list(office.findings())) == (
        3,
        ["trial_floor_unknown"],
    )


def test_a_ledger_of_a_newer_format_is_refused(settled):
    path = settled.ledger / "month=2018-01/version=1/manifest.json"
    path.write_text(json.dumps(manifest(settled, 1) | {"format_version": 2}))
    for result in (settled.settle("2018-02"), settled.run("export", "invoices")):
        assert result.status == 2
        assert "Upgrade Sadzba" in result.err


def test_a_ledger_of_format_1_opens_whole(tmp_path):
    """Never write that ledger again: it stands for those that users have."""
    case = ROOT / "tests" / "cases" / "rules-teplaren"
    office = Office(tmp_path, case / "data")
    office.ledger = ROOT / "tests" / "fixtures" / "ledger-format-1"
    exported = csv.DictReader(io.StringIO(office.run("export", "invoices").out))
    month, point, total = next((it["month"], it["point_id"], it["total"]) for it in exported)
    expected = expected_in(case / "expected.csv")
    assert Decimal(total) == sum(it for key, it in expected.items() if key[:2] == (month, point))
    assert [office.run("export", name).status for name in TABLES] == [0] * len(TABLES)
    assert office.run("explain", point, "--month", month).status == 0


HOSTILE = ["+1", "-2", "=1+1", "@SUM(A1)", "http://x", "{=1}"]


def test_text_stays_text_in_exports_and_negative_amounts_stay_numbers(office):
    office.profiles(*(load(point=it) for it in HOSTILE))
    for rk in (500, 400):
        office.contracts(*(VN | {"point_id": it, "rk_kw": rk} for it in HOSTILE))
        office.settle()
    rows = list(csv.DictReader(io.StringIO(office.run("export", "corrections").out)))
    assert [it["point_id"] for it in rows] == ["'+1", "'-2", "'=1+1", "'@SUM(A1)", *HOSTILE[4:]]
    assert {it["difference"] for it in rows} == {"-490.15"}
    office.run("export", "corrections", "--output", office.folder / "a.xlsx")
    sheet = openpyxl.load_workbook(office.folder / "a.xlsx").active
    assert [(it.value, it.data_type) for it in sheet["B"][1:]] == [(it, "s") for it in HOSTILE]
    assert {it.value for it in sheet["H"][1:]} == {-490.15}


@pytest.mark.parametrize("table", TABLES)
def test_every_table_exports_in_every_format(settled, table):
    for ending in ("csv", "xlsx", "parquet"):
        assert settled.run("export", table, "--output", settled.folder / f"a.{ending}").status == 0
    assert pl.read_parquet(settled.folder / "a.parquet").equals(settled.read(table))
    assert pl.read_csv(settled.folder / "a.csv").shape == settled.read(table).shape


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--month", "2018-02"], "has no 2018-02"),
        (["--month", "január"], "Write it as 2018-01"),
        (["--month", "2018-01", "--version", 2], "no version 2"),
        (["--output", "a.txt"], "must end in"),
    ],
)
def test_an_export_that_cannot_be_made_says_why(settled, flags, words):
    result = settled.run("export", "invoices", *flags)
    assert result.status == 2
    assert words in result.err


@pytest.mark.parametrize(
    "target",
    [
        "data/contracts.csv",
        "data/profiles/new.parquet",
        "ledger/month=2018-01/version=1/invoices.parquet",
    ],
)
def test_an_export_never_lands_on_an_input_or_a_version(office, target):
    office.contracts(VN)
    office.profiles(load())
    office.settle()
    before = {it: it.read_bytes() for it in office.folder.rglob("*.*")}
    assert office.run("export", "findings", "--output", office.folder / target).status == 2
    assert {it: it.read_bytes() for it in office.folder.rglob("*.*")} == before


def test_another_portfolio_does_not_credit_the_month(office):
    office.contracts(VN)
    office.profiles(load())
    office.settle()
    other = Office(office.folder, office.folder / "other")
    other.contracts(VN | {"point_id": "Q"})
    assert (other.settle().status, office.versions()) == (2, ["version=1"])
