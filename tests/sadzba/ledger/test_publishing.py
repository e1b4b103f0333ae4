"""The published Delta tables, on a disk and in S3."""

import shutil

import duckdb
import polars as pl
import pytest
from deltalake import DeltaTable, write_deltalake
from polars.testing import assert_frame_equal

from sadzba.common.credentials import storage_options
from sadzba.common.errors import InputError
from sadzba.common.locations import Url, parse_location
from sadzba.ledger.delta_tables import MonthlyDeltaTable
from sadzba.ledger.publishing import publish_ledger
from sadzba.ledger.store import Ledger, Version
from schemas.ledger import TABLES
from tests.support.office import ROOT, VN, Office, load
from tests.support.s3 import s3_server
from transforms.common.month import Month

FIXTURES = ROOT / "tests" / "fixtures"


@pytest.fixture(scope="module")
def settled(tmp_path_factory):
    """January has two versions, and February one."""
    office = Office(tmp_path_factory.mktemp("settled"))
    office.contracts(VN)
    office.profiles(load(), load("2018-02"))
    office.backfill("2018-01", "2018-02")
    office.profiles(load(kwh=2), load("2018-02"))
    office.settle()
    assert office.versions() == ["version=1", "version=2"]
    return office.ledger


@pytest.fixture
def ledger(settled, office):
    return Ledger(shutil.copytree(settled, office.ledger))


def open_table(folder):
    options = storage_options(folder.bucket) if isinstance(folder, Url) else None
    return DeltaTable(str(folder), storage_options=options)


def read_with_duckdb(folder):
    connection = duckdb.connect(config={"autoinstall_known_extensions": False})
    connection.register("published", open_table(folder).to_pyarrow_dataset())
    return connection.sql("from published").pl()


def assert_equals_ledger(place, office):
    in_utc = pl.selectors.datetime().dt.convert_time_zone("UTC")
    for name in TABLES:
        published = read_with_duckdb(place / name).drop("version").with_columns(in_utc)
        expected = office.read(name).with_columns(in_utc)
        assert_frame_equal(published, expected, check_row_order=False, check_exact=True)


def test_the_tables_follow_the_ledger(office, ledger, monkeypatch):
    place = office.folder / "my lake"
    correction = ledger.path / "month=2018-01" / "version=2"
    aside = correction.rename(office.folder / "aside")
    assert publish_ledger(ledger, place).headline == f"Published 2 months to {place}"
    aside.rename(correction)
    assert publish_ledger(ledger, place, [Month.parse("2018-01")]).changes.is_empty()
    assert publish_ledger(ledger, place).changes.rows() == [("2018-01", 2, ", ".join(TABLES))]
    assert_equals_ledger(place, office)
    invoices = read_with_duckdb(place / "invoices").sort("month")
    assert invoices["version"].to_list() == [2, 1]

    for name in TABLES:
        table = open_table(place / name)
        assert table.protocol().min_reader_version == 1
        table.alter.set_table_properties({"delta.logRetentionDuration": "interval 0 seconds"})
        table.optimize.compact()
        table.vacuum(0, dry_run=False, enforce_retention_duration=False)
        table.create_checkpoint()
        table.cleanup_metadata()
    assert not (place / "invoices" / "_delta_log" / f"{0:020}.json").exists()
    moved = Ledger(ledger.path.rename(office.folder / "moved"))
    with monkeypatch.context() as patch:
        patch.delattr(Version, "scan")
        assert publish_ledger(moved, place).changes.is_empty()
    open_table(place / "invoices").delete("month = '2018-02'")
    assert publish_ledger(moved, place).changes.rows() == [("2018-02", 1, "invoices")]

    moved.path.rename(ledger.path)
    shutil.rmtree(ledger.path / "month=2018-02")
    assert publish_ledger(ledger, place).changes.rows()[0][:2] == ("2018-02", None)
    assert_equals_ledger(place, office)

    shutil.copytree(FIXTURES / "register-format-1", ledger.path / "documents")
    publish_ledger(ledger, place)
    issued = pl.read_parquet(ledger.path / "documents" / "*.parquet")["number", "total"]
    assert sorted(read_with_duckdb(place / "documents")["number", "total"].rows()) == sorted(
        issued.rows()
    )


def test_a_killed_publish_to_s3_is_finished_by_the_next(office, ledger, monkeypatch):
    replace_month = MonthlyDeltaTable.replace_month

    def die_at_findings(table, *arguments):
        if table.folder.name == "findings":
            raise KeyboardInterrupt
        replace_month(table, *arguments)

    shutil.rmtree(ledger.path / "month=2018-02")
    place = parse_location("s3://lake/billing")
    with s3_server(monkeypatch) as s3:
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(MonthlyDeltaTable, "replace_month", die_at_findings)
            publish_ledger(ledger, place)
        finished = publish_ledger(ledger, place)
        assert finished.changes.rows() == [("2018-01", 2, "findings, corrections, billed_readings")]
        s3.requests.clear()
        publish_ledger(ledger, place)
        assert all(request.startswith(("GET", "HEAD")) for request in s3.requests)
        assert_equals_ledger(place, office)


def test_a_month_settled_anew_is_replaced_and_new_columns_are_added(office, monkeypatch):
    ledger, place = Ledger(office.ledger), office.folder / "lake"
    office.contracts(VN)
    office.profiles(load())
    office.settle()
    table = Version.table
    with monkeypatch.context() as patch:
        patch.setattr(Version, "table", lambda *given: table(*given).drop("currency", strict=False))
        publish_ledger(ledger, place)
    shutil.rmtree(ledger.path)
    office.profiles(load(kwh=3))
    office.settle()
    publish_ledger(ledger, place)
    columns = ["currency", "total"]
    assert read_with_duckdb(place / "invoices")[columns].equals(office.read("invoices")[columns])


def test_what_is_not_this_ledgers_is_refused(office, ledger):
    theirs, plain, other = (office.folder / name for name in ("theirs", "plain", "other"))
    write_deltalake(theirs / "findings", pl.DataFrame({"month": ["2018-01"]}))
    (plain / "findings").mkdir(parents=True)
    (plain / "findings" / "notes.csv").write_text("mine")
    publish_ledger(Ledger(FIXTURES / "ledger-format-1"), other)
    for place, cause in (
        (theirs, "didn't publish"),
        (plain, "didn't publish"),
        (other, "another ledger's months"),
        (ledger.path / "lake", "in the ledger"),
    ):
        before = set(place.rglob("*.json"))
        with pytest.raises(InputError, match=cause):
            publish_ledger(ledger, place)
        assert set(place.rglob("*.json")) == before
