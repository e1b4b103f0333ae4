"""No number is issued twice, whichever ledger is given."""

import io
import shutil
from contextlib import nullcontext
from datetime import date, timedelta

import pytest

from sadzba.ledger import register


@pytest.fixture
def issued(desk):
    desk.bill({"P": 100})
    shutil.copytree(desk.ledger, desk.folder / "backup")
    assert desk.issue().status == 0
    desk.output = desk.folder / "other-output"
    return desk


def test_a_second_ledger_is_refused_and_the_first_is_named(issued):
    first, issued.ledger = issued.ledger, issued.folder / "second"
    issued.bill({"Q": 200})
    for flags in ([], ["--dry-run"]):
        result = issued.issue(*flags)
        assert (result.status, len(issued.register()), issued.files()) == (2, 0, {})
        assert f"It was issued from {first}" in result.err


def test_a_restored_ledger_is_refused_and_a_moved_one_is_not(issued):
    moved = issued.ledger.rename(issued.folder / "moved")
    (issued.folder / "backup").rename(issued.ledger)
    assert "restore a newer one" in issued.issue().err
    issued.ledger = moved
    assert issued.issue().status == 0
    assert str(moved) in issued.file("last_numbers.json").read_text()


def test_a_new_series_is_started_on_purpose_and_shuts_out_the_old_ledger(issued):
    first, issued.ledger = issued.ledger, issued.folder / "second"
    issued.bill({"Q": 200})
    assert [issued.issue("--new-series").status, issued.issue().status] == [0, 0]
    issued.ledger = first
    assert "has another document under that number" in issued.issue().err


def test_a_lost_record_is_written_again_and_a_damaged_one_is_named(issued):
    record = issued.file("last_numbers.json")
    content = record.read_bytes()
    record.write_text("[{")
    assert "is damaged" in issued.issue().err
    record.unlink()
    assert (issued.issue().status, record.read_bytes()) == (0, content)


def test_where_data_cannot_be_written_it_says_so(desk):
    desk.bill({"P": 100})
    desk.file(".last_numbers.lock").mkdir()
    result = desk.issue()
    assert (result.status, len(desk.register())) == (0, 1)
    assert "couldn't check" in result.err


def test_two_runs_whose_locks_are_not_shared_take_no_number_twice(desk, monkeypatch):
    desk.bill({"P": 100})
    add = register.Register.add

    def let_another_run_first(*arguments):
        monkeypatch.setattr(register.Register, "add", add)
        desk.issue(day="2026-11-06")
        add(*arguments)

    for module in ("ledger.register", "invoicing.last_numbers"):
        monkeypatch.setattr(f"sadzba.{module}.holding_lock", lambda *_: nullcontext())
    monkeypatch.setattr(register.Register, "add", let_another_run_first)
    assert "another run issued documents meanwhile" in desk.issue().err
    assert desk.register()["issue_date"].to_list() == [date(2026, 11, 6)]


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("days", "answer", "asks", "count"), [(60, "", True, 0), (60, "y", True, 1), (20, "", False, 1)]
)
def test_a_terminal_is_asked_about_a_date_over_a_month_ahead(
    desk, monkeypatch, days, answer, asks, count
):
    desk.bill({"P": 100})
    monkeypatch.setattr("sadzba.invoicing.issuing._MAX_FUTURE_DELAY", timedelta(days=36500))
    monkeypatch.setattr("sys.stdin", Terminal(f"{answer}\n"))
    result = desk.issue(day=date.today() + timedelta(days=days))
    assert ("days ahead" in result.err, len(desk.register())) == (asks, count)
