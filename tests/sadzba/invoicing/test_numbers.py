"""Numbers and dates."""

import shutil
from datetime import datetime

import pytest

from tests.sadzba.invoicing.desk import FIRM, Desk
from tests.support.office import ZONE


@pytest.fixture(scope="module")
def settled(tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("settled"))
    points = {key: (100, {"customer_id": key}) for key in "ABC"}
    desk.bill(points | {"S": (100, {"customer_id": "S", "operator": "south"})})
    return desk


@pytest.fixture
def desk(settled, tmp_path):
    """Each customer that is added to it makes one more document."""
    desk = Desk(tmp_path)
    shutil.copytree(settled.data, desk.data, dirs_exist_ok=True)
    shutil.copytree(settled.ledger, desk.ledger)
    desk.sellers(north={}, south={})
    return desk


def issue_to(desk, customers, day="2026-11-05", *flags):
    desk.customers(**dict.fromkeys(customers, FIRM))
    return desk.issue(*flags, day=day)


def numbers(desk):
    return list(map(int, desk.register()["number"]))


def test_a_new_year_starts_a_new_series_and_the_old_one_can_go_on(desk):
    issue_to(desk, "A", "2026-12-30")
    issue_to(desk, "AB", "2027-01-02")
    issue_to(desk, "ABC", "31.12.2026")
    assert numbers(desk) == [2026000001, 2027000001, 2026000002]


def test_the_first_number_can_be_set_but_not_changed(desk):
    desk.sellers(north={"first_number.2026": 260501})
    issue_to(desk, "A")
    desk.sellers(north={"first_number.2026": 260900})
    refused = issue_to(desk, "AB")
    assert refused.status == 2 and "began at 260501" in refused.err
    desk.sellers(north={})
    issue_to(desk, "AB")
    assert numbers(desk) == [260501, 260502]


@pytest.mark.parametrize(
    ("north", "south", "said"),
    [
        ({"first_number.2026": 7}, {"first_number.2026": 8}, "8, is one that north has"),
        ({"first_number.2026": 9_999_999_999}, {}, "too long for a variable symbol"),
        ({"first_number.2026": 10**10}, {}, "first_number"),
        ({"first_number": 501}, {}, "name the year"),
    ],
)
def test_numbers_that_cannot_work_are_refused_before_any_is_spent(desk, north, south, said):
    desk.sellers(north=north, south=south)
    result = issue_to(desk, "ABS")
    assert (result.status, len(desk.register()), desk.files()) == (2, 0, {})
    assert said in result.err


def test_a_seller_keeps_clear_of_numbers_that_another_has_asked_for(desk):
    desk.sellers(north={}, south={"first_number.2026": 2026000002})
    issue_to(desk, "ABS")
    assert numbers(desk) == [2026900001, 2026900002, 2026000002]


@pytest.mark.parametrize(
    ("day", "said"),
    [("2026-11-04", "before 2026-11-05"), ("2025-11-05", "day of supply"), ("31.11.2026", "a day")],
)
def test_a_date_that_goes_backwards_or_is_none_is_refused(desk, day, said):
    issue_to(desk, "A")
    result = issue_to(desk, "AB", day)
    assert (result.status, len(desk.register())) == (2, 1)
    assert said in result.err


def test_a_date_mistyped_into_the_future_does_not_block_today(desk, monkeypatch):
    class Clock(datetime):
        @classmethod
        def now(cls, zone):
            return datetime(2026, 11, 6, tzinfo=ZONE)

    monkeypatch.setattr("sadzba.invoicing.issuing.datetime", Clock)
    assert "lies in the future" in issue_to(desk, "A", "2026-12-05").err
    issue_to(desk, "AB", "2026-11-06")
    assert numbers(desk) == [2026000001, 2026000002]


def test_a_dry_run_tells_the_numbers_and_writes_nothing(desk):
    before = sorted(desk.folder.rglob("*"))
    result = issue_to(desk, "ABCS", "2026-11-05", "--dry-run")
    assert (result.status, sorted(desk.folder.rglob("*"))) == (0, before)
    assert "would issue 4 invoices" in result.out and "2026900001" in result.out


def test_a_file_that_bears_a_new_number_stops_the_run(desk):
    desk.output.mkdir()
    (desk.output / "2026000002.pdf").write_text("another ledger's")
    result = issue_to(desk, "AB")
    assert (result.status, len(desk.register())) == (2, 0)
    assert desk.files() == {"2026000002.pdf": b"another ledger's"}


def test_an_issued_file_that_was_changed_is_named_and_kept(desk):
    issue_to(desk, "ABCS")
    (desk.output / "2026000002.xml").write_text("edited")
    result = desk.issue()
    assert (result.status, desk.files()["2026000002.xml"]) == (3, b"edited")
    assert "2026000002.xml" in result.out


@pytest.mark.parametrize("damage", ["lost", "cut"])
def test_a_damaged_register_is_refused(desk, damage):
    issue_to(desk, "A")
    issue_to(desk, "AB")
    first = desk.ledger / "documents" / "000001-2026-10.parquet"
    first.unlink() if damage == "lost" else first.write_bytes(first.read_bytes()[:500])
    result = issue_to(desk, "ABC")
    assert result.status == 2 and "000001" in result.err and "backup" in result.err
