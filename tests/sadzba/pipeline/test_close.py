"""`sadzba close --direct`: ingest, catch up, check and publish."""

import shutil
from datetime import UTC, datetime

import polars as pl
import pytest

from sadzba.pipeline.closing import choose_last_month
from sadzba.pipeline.run import Job
from tests.support.office import VN, load

JAN, FEB, MAR = "2018-01", "2018-02", "2018-03"


def close(office, month):
    lake = office.folder / "lake"
    return office.run("close", office.data, "--month", month, "--publish-to", lake, "--direct")


def published(office):
    invoices = pl.read_delta(str(office.folder / "lake/invoices"))
    return sorted(invoices.select("month", "version").unique().rows())


@pytest.mark.slow
def test_a_close_ingests_catches_up_and_withholds_a_month_that_is_mostly_held(office):
    office.contracts(VN)
    office.profiles(load(JAN))
    assert close(office, JAN).status == 0

    load(MAR).write_parquet(office.file("inbox/march.parquet"))
    failed = close(office, MAR)
    assert (failed.status, published(office)) == (1, [(JAN, 1), (MAR, 1)])
    assert f"Not published: {FEB} has 1 of 1 points held" in failed.err
    assert close(office, MAR).status == 1, "it fails until the month is put right"

    load(FEB).write_parquet(office.file("inbox/february.parquet"))
    office.file("inbox/letter.csv").write_text("Dear customer,\nhello\n")
    shutil.rmtree(office.ledger / f"month={MAR}")
    assert close(office, MAR).status == 3, "a file was rejected"
    assert published(office) == [(JAN, 1), (FEB, 2), (MAR, 1)]

    idle = close(office, MAR)
    assert (idle.status, "nothing to settle" in idle.out) == (0, True)
    assert not (office.ledger / "documents").exists()


def test_settle_applies_the_limit_only_where_it_is_written(office):
    office.contracts(VN, VN | {"point_id": "Q"})
    office.profiles(load())
    statuses = [office.settle().status, close(office, JAN).status]
    office.file("settings.toml").write_text("max_held_percent = 49")
    assert [*statuses, office.settle().status] == [3, 3, 1]


@pytest.mark.parametrize(
    ("now", "settings", "last"),
    [
        ("2018-03-09 22:59", "", JAN),
        ("2018-03-09 23:00", "", FEB),
        ("2018-03-02 12:00", "close_day = 2", FEB),
    ],
)
def test_last_month_is_closed_from_the_close_day_in_bratislava(office, now, settings, last):
    office.file("settings.toml").write_text(settings)
    moment = datetime.fromisoformat(now).replace(tzinfo=UTC)
    assert str(choose_last_month(Job(office.data, office.ledger), moment)) == last
