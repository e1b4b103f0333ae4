"""The event estimate_gaps: one point and month, no limit, and five more weeks to borrow from."""

import polars as pl
import pytest

from tests.support.office import VN, Office, load, local, sadzba

POINTS = ("all month", "first week", "no event", "nothing before", "error code")


@pytest.fixture(scope="module")
def settled(tmp_path_factory):
    """January has 2 kWh in each interval, and February 1."""
    office = Office(tmp_path_factory.mktemp("events"))
    office.contracts(*(VN | {"point_id": it} for it in POINTS))
    events = ({"point_id": it, "month": "2018-02", "kind": "estimate_gaps"} for it in POINTS)
    office.table("events", *(it for it in events if it["point_id"] != "no event"))
    later = pl.col("interval_start") >= local("2018-02-08")
    office.profiles(
        *(load(kwh=2, point=it) for it in POINTS[:3]),
        load(kwh=2, point="error code", at={"2018-01-29 12:00": 99_999}),
        *(load("2018-02", point=it).filter(later) for it in (*POINTS[1:3], "error code")),
    )
    office.settle("2018-02", "--estimate-gaps")
    return office


def test_a_whole_month_is_borrowed_from_the_weeks_before(settled):
    span = settled.span("all month")
    assert (span["measured_kwh"], span["intervals_estimated"], span["peak_kw"]) == (5376, 2688, 0)


def test_of_two_weeks_as_near_the_one_before_the_month_lends(settled):
    assert settled.span("first week")["measured_kwh"] == 7 * 96 * 2 + 21 * 96


def test_other_points_keep_the_limit(settled):
    assert "at most 10 %" in settled.findings("no event")["gap"]


def test_with_nothing_to_borrow_the_point_is_held(settled):
    assert "the five weeks before" in settled.findings("nothing before")["gap"]


def test_a_borrowed_error_code_is_doubted(settled):
    assert "An estimated interval has 399" in settled.findings("error code")["doubtful_peak"]


def test_no_rk_is_advised_from_a_month_of_estimates(settled):
    months = ("--from", "2018-02", "--to", "2018-02", "--point", "all month")
    result = sadzba("advise", settled.data, *months, "--output", settled.folder / "advised.csv")
    assert "as it was: its peak may lie in an estimate" in result.out
