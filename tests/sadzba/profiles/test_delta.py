"""profiles/ as a table with a log."""

import json
import sys

import polars as pl
import pytest
from deltalake import DeltaTable, write_deltalake

from sadzba.pipeline import commit as commit_stage
from sadzba.profiles.catalogue import read_catalogue
from tests.support.office import VN, load

RIGHT = load(kwh=2.0, revision=0)
WRONG = load(kwh=9.0, revision=1).head(4)


@pytest.fixture
def table(office):
    """Version 2, which has deleted the wrong correction of version 1."""
    office.contracts(VN)
    path = office.data / "profiles"
    write_deltalake(path, RIGHT)
    write_deltalake(path, WRONG, mode="append")
    DeltaTable(path).delete("revision = 1")
    return path


def commit(table, *actions):
    (table / "_delta_log" / f"{3:020}.json").write_text("\n".join(map(json.dumps, actions)))


def first_action(table, kind):
    lines = (table / "_delta_log" / f"{0:020}.json").read_text().splitlines()
    return next(it[kind] for it in map(json.loads, lines) if kind in it)


def needing(*features):
    versions = {"minReaderVersion": 3, "minWriterVersion": 7}
    return {"protocol": versions | {"readerFeatures": features, "writerFeatures": features}}


def refusal(office):
    result = office.settle()
    assert (result.status, office.versions()) == (2, [])
    return result.err


def test_deleted_rows_are_not_billed_and_a_stray_file_is_named(office, table):
    office.profiles(WRONG, name="dropped.parquet")
    assert office.settle().status == 0
    assert office.span()["measured_kwh"] == 2 * 2976
    (skipped,) = office.read("findings").filter(code="skipped_file")["message"]
    assert "profiles/dropped.parquet is not in the Delta table's log" in skipped
    assert json.loads(next(office.ledger.rglob("manifest.json")).read_text())["delta_version"] == 2


def test_partitions_come_from_the_log_also_after_a_checkpoint(office):
    office.contracts(VN | {"point_id": "a/b %20"})
    path = office.data / "profiles"
    rows = pl.concat([RIGHT, WRONG]).with_columns(point_id=pl.lit("a/b %20"))
    write_deltalake(path, rows.head(1), partition_by=["point_id", "revision"])
    write_deltalake(path, rows, mode="overwrite")
    DeltaTable(path).create_checkpoint()
    (path / "_delta_log" / f"{0:020}.json").unlink()
    assert office.settle().status == 0
    assert office.span("a/b %20")["measured_kwh"] == 2 * 2972 + 9 * 4


def before_the_commit(monkeypatch, action):
    """Run `action` once, when the next run has read all its rows and not yet locked the ledger."""
    take_fingerprint = commit_stage.take_fingerprint

    def interrupted(*arguments):
        monkeypatch.setattr(commit_stage, "take_fingerprint", take_fingerprint)
        action()
        return take_fingerprint(*arguments)

    monkeypatch.setattr(commit_stage, "take_fingerprint", interrupted)


def test_a_run_keeps_its_version_through_an_optimize(office, table, monkeypatch):
    write_deltalake(table, WRONG, mode="append")
    before_the_commit(monkeypatch, DeltaTable(table).optimize.compact)
    assert office.settle().status == 0
    assert office.span()["measured_kwh"] == 2 * 2972 + 9 * 4
    assert json.loads(next(office.ledger.rglob("manifest.json")).read_text())["delta_version"] == 3
    assert DeltaTable(table).version() == 4


def test_a_slow_run_does_not_undo_one_of_a_later_version(office, table, monkeypatch):
    def overtake():
        write_deltalake(table, WRONG, mode="append")
        assert office.settle().status == 0

    before_the_commit(monkeypatch, overtake)
    assert "The input changed during the run" in office.settle().err
    assert office.span()["measured_kwh"] == 2 * 2972 + 9 * 4


def test_a_column_that_the_schema_has_lost_is_not_read(office):
    office.contracts(VN)
    path = office.data / "profiles"
    write_deltalake(path, load(kwh=2.0, quality="missing"))
    metadata = first_action(path, "metaData")
    schema = json.loads(metadata["schemaString"])
    schema["fields"] = [field for field in schema["fields"] if field["name"] != "quality"]
    changed = {"metaData": metadata | {"schemaString": json.dumps(schema)}}
    (path / "_delta_log" / f"{1:020}.json").write_text(json.dumps(changed))
    assert office.settle().status == 0
    assert office.span()["measured_kwh"] == 2 * 2976


def test_a_row_with_no_timestamp_is_found_in_another_months_file(office, table):
    later = load("2018-03").head(2).with_columns(pl.col("interval_start").shift())
    write_deltalake(table, later.with_columns(revision=0), mode="append")
    assert office.settle().status == 3
    assert "bad_stamp" in office.findings()


def test_an_emptied_table_has_no_files(table):
    DeltaTable(table).delete()
    assert read_catalogue(table).file_count == 0


def test_deletion_vectors_are_refused_once_a_file_has_one(office, table):
    commit(table, needing("deletionVectors"))
    assert read_catalogue(table).file_count == 1
    file = first_action(table, "add")
    # An inline vector: a bitmap of row 0 alone, in Z85.
    vector = {
        "storageType": "i",
        "pathOrInlineDv": "^Bg9^0rr910000000000iXQKl0rr91000005c8Xg00000",
        "sizeInBytes": 34,
        "cardinality": 1,
    }
    gone = {"remove": {"path": file["path"], "dataChange": True}}
    commit(table, needing("deletionVectors"), gone, {"add": file | {"deletionVector": vector}})
    assert "uses deletion vectors" in refusal(office)


def test_column_mapping_is_refused(office):
    office.contracts(VN)
    mapped = {"delta.columnMapping.mode": "name"}
    write_deltalake(office.data / "profiles", RIGHT, configuration=mapped)
    assert "uses column mapping" in refusal(office)


def test_an_unknown_feature_is_refused(office, table):
    commit(table, needing("rowsUpsideDown"))
    assert "rowsUpsideDown" in refusal(office)


@pytest.mark.parametrize(
    ("lost", "words"),
    [
        ("*.parquet", "which is not in its folder"),
        ("_delta_log/*1.json", "log can't be read"),
        ("_delta_log/*", "log can't be read"),
    ],
)
def test_a_table_that_was_copied_in_part_is_refused(office, table, lost, words):
    for path in table.glob(lost):
        path.unlink()
    assert words in refusal(office)


def test_a_fault_in_one_of_its_files_is_not_mended_by_moving_it(office):
    office.contracts(VN)
    naive = RIGHT.with_columns(pl.col("interval_start").dt.replace_time_zone(None))
    write_deltalake(office.data / "profiles", naive)
    assert "its timestamps have no time zone. It is a file of a Delta table" in refusal(office)


def test_without_the_extra_it_is_not_read_as_loose_files(office, table, monkeypatch):
    monkeypatch.setitem(sys.modules, "deltalake", None)
    assert "is a Delta table, which needs the extra `lake`" in refusal(office)


@pytest.mark.parametrize(
    ("log", "kind"),
    [
        ("metadata/00001-a.metadata.json", "Iceberg"),
        ("t/metadata/v1.metadata.json.gz", "Iceberg"),
        (".hoodie/hoodie.properties", "Hudi"),
        ("2018/_delta_log/00000000000000000000.json", "Delta"),
    ],
)
def test_a_log_that_is_not_followed_is_refused(office, log, kind):
    office.contracts(VN)
    office.profiles(RIGHT)
    office.file(f"profiles/{log}").write_text("{}")
    assert f"a table in {kind} format" in refusal(office)


def test_a_link_into_a_table_is_refused(office):
    office.contracts(VN)
    write_deltalake(office.folder / "table", RIGHT, partition_by="revision")
    (office.data / "profiles").symlink_to(office.folder / "table" / "revision=0")
    assert "leads to a part of a table in Delta format" in refusal(office)
