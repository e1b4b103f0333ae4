"""The inbox: what is imported, what is set aside, and what waits."""

import errno
import io
import os
import shlex
import sys
import time
from decimal import Decimal

import polars as pl
import pytest

from sadzba.common.errors import InputError
from sadzba.importer import arrivals, importing, inbox
from sadzba.importer.inbox import ingest_inbox
from tests.support.office import VN, load, sadzba

JANUARY = 31 * 96


def arrive(office, name, content, age=1000):
    path = office.file(f"inbox/{name}")
    if isinstance(content, pl.DataFrame):
        (content.write_parquet if name.endswith(".parquet") else content.write_csv)(path)
    else:
        path.write_bytes(content)
    os.utime(path, (time.time() - age,) * 2)
    return path


def list_files(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}


def kwh_in_force(office):
    rows = pl.read_parquet(office.data / "profiles" / "*.parquet").sort("revision")
    newest = rows.unique(["point_id", "interval_start"], keep="last")
    return dict(newest.group_by("point_id").agg(pl.col("active_kwh").sum()).rows())


def test_each_file_is_imported_or_set_aside_with_nothing_stored(office, monkeypatch):
    office.contracts(*(VN | {"point_id": point} for point in ("P", "Q", "R", "S", "007")))
    peaks = {f"2018-01-{day:02} 12:00": 2 + day for day in range(1, 10)}
    unnamed = load(at=peaks).drop("point_id")
    files = [
        ("z.parquet", load(kwh=1.5), "imported"),
        ("a-correction.csv", load(kwh=2), "imported"),
        ("resent.csv", load(kwh=1.5), "already imported"),
        ("Q/export.csv", unnamed, "imported"),
        ("R/same-peaks.csv", unnamed, "rejected"),
        ("R/other.csv", load(point="X"), "rejected"),
        ("R/two.csv", pl.concat([load(point="R"), load(point="S")]), "rejected"),
        ("negative.csv", load(point="S", at={"2018-01-05 12:00": -1}), "rejected"),
        ("zeros-lost.csv", load(point="7"), "rejected"),
        ("new-point.csv", load(point="NEW"), "imported"),
        ("no-point.csv", load(kwh=3).drop("point_id"), "rejected"),
        ("junk.txt", b"junk", "rejected"),
        ("junk", b"more junk", "rejected"),
        ("bug.csv", load(point="S"), "rejected"),
        ("old-and-cut.parquet", b"PAR1 and no more", "rejected"),
    ]
    for number, (name, content, _) in enumerate(files):
        arrive(office, name, content, age=1000 - number)
    office.file("imported/z.parquet").write_text("last month's")
    read_export = importing.read_export
    monkeypatch.setattr(
        importing,
        "read_export",
        lambda path, context: 1 / 0 if path.name == "bug.csv" else read_export(path, context),
    )

    result = ingest_inbox(office.data)

    assert result.files["file", "outcome"].rows() == [(name, outcome) for name, _, outcome in files]
    assert result.headline == "15 files: 4 imported, 1 already imported, 10 rejected"
    assert result.files.row(0)[2:] == (
        1, "P", "2018-01-01 00:00", "2018-02-01 00:00", Decimal("1.5") * JANUARY, ""
    )  # fmt: skip
    assert kwh_in_force(office) == {"P": 2 * JANUARY, "Q": JANUARY + 54, "NEW": JANUARY}
    notes = dict(result.files["file", "note"].rows())
    assert "2,976 corrected" in notes["a-correction.csv"]
    assert "--again" in notes["resent.csv"]
    assert "same peaks" in notes["R/same-peaks.csv"]
    assert list_files(office.data / "inbox") == set()
    assert list_files(office.data / "imported") == {
        "z.parquet", "z-2.parquet", "a-correction.csv", "resent.csv", "Q/export.csv",
        "new-point.csv",
    }  # fmt: skip
    rejected = office.data / "rejected"
    assert len(list_files(rejected)) == 20
    assert (rejected / "junk.txt").read_bytes() == b"junk"
    reason = (rejected / "no-point.csv.txt").read_text()
    command = shlex.split(reason.splitlines()[-1].replace("POINT_ID", "R"))
    assert sadzba(*command[1:]).status == 0
    assert kwh_in_force(office)["R"] == 3 * JANUARY


def test_a_file_that_is_still_being_written_waits(office, monkeypatch):
    whole = io.BytesIO()
    load().write_parquet(whole)
    waiting = {"cut.parquet": whole.getvalue()[:-9], "empty.csv": b"", "a.csv.part": b"x"}
    for name, content in (waiting | {"junk.csv": b"junk", "whole.csv": load()}).items():
        arrive(office, name, content, age=0)
    arrive(office, ".hidden", b"x")
    growing = arrive(office, "growing.csv", load(point="G").head(9), age=0)
    held_open = arrive(office, "open.csv", load(point="O"))
    monkeypatch.setattr(arrivals.time, "sleep", lambda _: load(point="G").write_csv(growing))
    monkeypatch.setattr(arrivals, "QUIET_SECONDS", 50)
    with held_open.open("ab"):
        result = ingest_inbox(office.data)
    expected = {*waiting, "growing.csv", *(["open.csv"] if sys.platform == "linux" else [])}
    assert set(result.files.filter(outcome="waiting")["file"]) == expected
    assert list_files(office.data / "inbox") == expected | {".hidden"}
    assert (result.rejected, result.waiting) == (1, len(expected))


@pytest.mark.parametrize(
    ("step", "error"),
    [("move_file", KeyboardInterrupt()), ("write_exports", OSError(errno.ENOSPC, "Full"))],
)
def test_the_next_run_finishes_one_that_was_stopped(office, monkeypatch, step, error):
    def stop(*_):
        raise error

    arrive(office, "first.csv", load())
    arrive(office, "correction.csv", load(kwh=2), age=500)
    with monkeypatch.context() as patch, pytest.raises(type(error)):
        patch.setattr(inbox, step, stop)
        ingest_inbox(office.data)
    assert len(list_files(office.data / "inbox")) == 2
    ingest_inbox(office.data)
    assert list_files(office.data / "imported") == {"first.csv", "correction.csv"}
    assert len(list_files(office.data / "profiles")) == 2
    assert kwh_in_force(office) == {"P": 2 * JANUARY}


def test_no_inbox_writes_nothing_and_a_fault_of_data_rejects_nothing(office):
    assert ingest_inbox(office.data).headline == "The inbox is empty"
    assert list(office.data.iterdir()) == []
    path = arrive(office, "a.csv", load())
    office.file("layouts.json").write_text("{")
    with pytest.raises(InputError, match=r"layouts\.json"):
        ingest_inbox(office.data)
    assert path.exists()
