"""Faulty quarter-hours never become a bill in silence."""

from datetime import timedelta
from decimal import Decimal

import polars as pl
import pytest

from sadzba.profiles import second_read
from tests.support.office import NN, VN, load, local, starts_at
from transforms.metering import irregular_days

pytestmark = pytest.mark.slow

NOON = "2018-01-10 12:00"


@pytest.fixture(autouse=True)
def two_points(office):
    office.contracts(VN, VN | {"point_id": "sound"})
    for month in ("2018-01", "2018-02", "2018-03", "2018-10"):
        office.profiles(load(month, point="sound"), name=f"sound-{month}.parquet")


def held(office, *flags):
    """The faulty point's findings, once it is clear that the other was settled."""
    assert office.settle("2018-01", *flags).status == 3
    assert office.read("invoices")["point_id"].to_list() == ["sound"]
    return office.findings()


@pytest.mark.parametrize(("month", "intervals"), [("2018-03", 2972), ("2018-10", 2980)])
def test_a_month_with_a_clock_change_has_its_own_number_of_intervals(office, month, intervals):
    office.profiles(load(month, inductive_kvarh=0.0))
    assert office.settle(month).status == 0
    assert (office.span()["measured_kwh"], office.findings()) == (intervals, {})


def test_a_month_takes_only_its_own_peak_from_a_file(office):
    office.profiles(
        load(at={"2018-01-31 23:45": 125}), load("2018-02", at={"2018-02-01 00:00": 25})
    )
    office.settle("2018-02")
    assert (office.span()["peak_kw"], office.span()["peak_at"]) == (100, local("2018-02-01"))


def test_the_earliest_of_equal_peaks_counts(office):
    office.profiles(load(at={"2018-01-20 08:00": 9, NOON: 9}).reverse())
    office.settle()
    assert office.span()["peak_at"] == local(NOON)


def test_an_empty_reactive_column_is_billed_with_a_warning(office):
    office.profiles(load(inductive_kvarh=pl.lit(None, pl.Float64)))
    assert office.settle().status == 0
    assert list(office.findings()) == ["tg_phi_unmeasured"]
    assert office.items().keys() == {"capacity", "distribution", "losses"}


@pytest.mark.parametrize("values", [(5, 7), (7, 5)])
def test_two_files_that_disagree_hold_the_point(office, values):
    office.profiles(load(at={NOON: values[0]}), name="a.parquet")
    office.profiles(load(kwh=values[1]).filter(starts_at(NOON)), name="b.parquet")
    assert "2018-01-10 12:00 CET, as (active_kwh 5) and (active_kwh 7)" in held(office)["conflict"]


def test_a_repeat_counts_once_and_the_highest_revision_wins(office):
    office.profiles(load(at={NOON: -5}), load().head(100))
    office.profiles(load(kwh=7, revision=2).filter(starts_at(NOON)), name="second.parquet")
    office.profiles(load(kwh=90, revision=1).filter(starts_at(NOON)), name="third.parquet")
    assert office.settle().status == 0
    assert (office.span()["measured_kwh"], office.span()["peak_kw"]) == (2975 + 7, 28)


@pytest.mark.parametrize(
    ("again", "kwh", "peak_kw", "export_kw"),
    [
        (load(at={NOON: 9}, export_kwh=1.0).slice(900, 96), 2975 + 9, 36, 8),
        (load(kwh=3, revision=1).slice(100, 2), 2973 + 9 + 6, 36, 8),
        (load(kwh=20, revision=1).slice(100, 2), 2973 + 9 + 40, 80, 8),
        (load(kwh=3, revision=1).filter(starts_at(NOON)), 2975 + 3, 12, 8),
        (load(revision=1, export_kwh=0.0).head(1), 2975 + 9, 36, 4),
        (load(kwh=9, revision=1, quality="estimated").filter(starts_at(NOON)), 2975 + 9, 4, 8),
        (load(kwh=20, revision=-1, export_kwh=50.0).tail(3), 2975 + 9, 36, 8),
    ],
    ids=["copy", "revised", "new peak", "lost peak", "lost export", "now estimated", "older"],
)
def test_a_run_that_comes_twice_counts_as_its_newest_rows(office, again, kwh, peak_kw, export_kw):
    export = pl.when(starts_at("2018-01-01")).then(2.0).otherwise(1.0)
    office.profiles(load(at={NOON: 9}, export_kwh=export))
    office.profiles(again, name="again.parquet")
    assert office.settle().status == 0
    span = office.span()
    assert (span["measured_kwh"], span["peak_kw"]) == (kwh, peak_kw)
    assert (span["export_peak_kw"], span["intervals_expected"]) == (export_kw, 2976)
    assert span["intervals_measured"] + span["intervals_estimated"] == 2976


def test_a_run_that_comes_twice_needs_no_other_days_rows(office, monkeypatch):
    """Nor does it mind batches, or another point's run at another time."""
    points = [f"P{number}" for number in range(8)]
    office.contracts(*(VN | {"point_id": it} for it in [*points, "sound"]))
    office.profiles(*(load(point=it, at={NOON: 9}) for it in points))
    revised = (load(point=it, kwh=2, revision=1).slice(at, 50) for at, it in enumerate(points))
    office.profiles(*revised, name="revised.parquet")
    examined, sum_irregular_days = [], irregular_days.sum_irregular_days
    monkeypatch.setattr(second_read, "BATCH_ROWS", 200)
    monkeypatch.setattr(
        irregular_days,
        "sum_irregular_days",
        lambda rows, *rest: examined.append(len(rows)) or sum_irregular_days(rows, *rest),
    )
    assert "(8 points read twice)" in office.settle().err
    assert office.read("determinants")["measured_kwh"].to_list() == [2975 + 9 + 50] * 8 + [2976]
    assert (sum(examined), len(examined) > 1) == (8 * (96 + 50), True)


def test_a_revision_that_empties_a_value_leaves_a_gap(office):
    office.profiles(load(inductive_kvarh=0.1), load(revision=1).tail(1))
    assert list(held(office)) == ["gap"]


def test_a_repeat_does_not_hide_a_gap(office):
    office.profiles(load().filter(~starts_at(NOON)), load().head(1))
    assert (
        "1 of 2976 intervals lack active energy: 2018-01-10 12:00 to 2018-01-10 12:15 CET"
        in held(office)["gap"]
    )


@pytest.mark.parametrize(
    ("absent", "ranges"),
    [
        ([0, 1], "01-01 00:00 to 2018-01-01 00:30 CET."),
        ([2975], "01-31 23:45 to 2018-02-01 00:00 CET."),
        ([4, 6], "01-01 01:00 to 2018-01-01 01:15 CET, 2018-01-01 01:30 to 2018-01-01 01:45"),
        ([95, 96], "01-01 23:45 to 2018-01-02 00:15 CET."),
    ],
)
def test_a_gap_is_placed_without_a_second_read(office, absent, ranges):
    office.profiles(load().filter(~pl.row_index().is_in(absent)))
    assert "(0 points read twice)" in office.settle().err
    assert f"lack active energy: 2018-{ranges}" in office.findings()["gap"]


@pytest.mark.parametrize(
    "rows",
    [
        load(at={NOON: None}),
        load(quality=pl.when(starts_at(NOON)).then(pl.lit("missing"))),
        load(inductive_kvarh=pl.when(~starts_at(NOON)).then(0.1)),
        load().clear(),
    ],
    ids=["empty", "marked missing", "inductive empty once", "no rows"],
)
def test_a_gap_holds_the_point(office, rows):
    office.profiles(rows)
    assert list(held(office)) == ["gap"]


@pytest.mark.parametrize("column", ["active_kwh", "capacitive_kvarh"])
@pytest.mark.parametrize("value", [-0.001, float("nan"), float("inf"), 1_000_000.1, 1e300])
def test_a_bad_value_holds_the_point(office, column, value):
    office.profiles(
        load().with_columns(pl.when(starts_at(NOON)).then(value).otherwise(1.0).alias(column))
    )
    assert f"the first at 2018-01-10 12:00 CET, where {column} is" in held(office)["bad_value"]


def test_a_negative_zero_is_a_zero(office):
    office.profiles(load(at={NOON: -0.0}))
    assert office.settle().status == 0
    assert (office.span()["measured_kwh"], office.span()["intervals_measured"]) == (2975, 2976)


@pytest.mark.parametrize("shift", [timedelta(minutes=5), timedelta(microseconds=1), None])
def test_a_stamp_off_the_quarter_hour_holds_the_point(office, shift):
    stray = pl.col("interval_start") + pl.lit(shift, pl.Duration("us"))
    office.profiles(load(), load().filter(starts_at(NOON)).with_columns(stray))
    assert list(held(office)) == ["bad_stamp"]


def test_energy_with_no_contract_is_warned_of(office):
    office.contracts(VN | {"valid_from": "2018-01-02"})
    office.profiles(load(kwh=0.5))
    assert office.settle().status == 0
    assert office.findings()["uncontracted_energy"].startswith(
        "48 kWh from 2018-01-01 to 2018-01-01"
    )
    assert office.findings("sound")["uncontracted_energy"].startswith("2976 kWh")


def test_a_gap_is_estimated_from_the_nearest_week_and_the_earlier_on_a_tie(office):
    weeks = {"2018-01-03 12:00": 3, NOON: None, "2018-01-17 12:00": 5, "2018-01-24 12:00": 2}
    office.profiles(load(at=weeks))
    assert office.settle("2018-01", "--estimate-gaps").status == 0
    assert office.span()["measured_kwh"] == 2972 + 3 + 3 + 5 + 2
    assert "gap_estimated" in office.findings()
    assert office.read("invoices")["estimated"].to_list() == [True, False]


@pytest.mark.parametrize(
    ("month", "absent", "donor"),
    [
        ("2018-10", "2018-10-30 12:00", "2018-10-23 12:00"),
        ("2018-03", "2018-03-27 12:00", "2018-03-20 12:00"),
        ("2018-03", "2018-03-01 00:00", "2018-03-08 00:00"),
        ("2018-01", "2018-01-31 23:45", "2018-01-24 23:45"),
    ],
)
def test_a_gap_is_estimated_by_the_local_clock(office, month, absent, donor):
    office.profiles(load(month, kwh=0, at={donor: 7}).filter(~starts_at(absent)))
    assert office.settle(month, "--estimate-gaps").status == 0
    assert (office.span()["measured_kwh"], office.span()["intervals_estimated"]) == (14, 1)


def test_a_gap_borrows_from_four_weeks_away_if_the_nearer_are_estimates(office):
    nearer = pl.any_horizontal(starts_at(f"2018-01-{day} 12:00") for day in ("08", "15", "22"))
    rows = load(
        kwh=0, at={"2018-01-29 12:00": 7}, quality=pl.when(nearer).then(pl.lit("estimated"))
    )
    office.profiles(rows.filter(~starts_at("2018-01-01 12:00")))
    assert office.settle("2018-01", "--estimate-gaps").status == 0
    assert office.span()["measured_kwh"] == 14


@pytest.mark.parametrize(("missing", "status"), [(297, 0), (298, 3)])
def test_at_most_a_tenth_of_a_span_is_estimated(office, missing, status):
    office.profiles(load().slice(missing))
    assert office.settle("2018-01", "--estimate-gaps").status == status


def test_an_estimated_interval_is_energy_but_no_peak(office):
    office.profiles(
        load(at={NOON: 500}, quality=pl.when(starts_at(NOON)).then(pl.lit("estimated")))
    )
    office.settle()
    assert (office.span()["measured_kwh"], office.span()["peak_kw"]) == (2975 + 500, 4)
    assert office.read("invoices")["estimated"].to_list() == [True, False]


def test_the_second_read_gives_the_same_in_batches(office, monkeypatch):
    points = [f"P{number}" for number in range(8)]
    office.contracts(*(VN | {"point_id": it} for it in points))
    office.profiles(*(load(point=it, kwh=at, at={NOON: None}) for at, it in enumerate(points)))
    monkeypatch.setattr(second_read, "BATCH_ROWS", 5000)
    assert office.settle("2018-01", "--estimate-gaps").status == 0
    assert office.read("determinants")["measured_kwh"].to_list() == [2976 * it for it in range(8)]
    assert office.findings("sound")["uncontracted_energy"].startswith("2976 kWh")


def test_a_reading_across_a_change_is_held_with_the_split_to_enter(office):
    register = NN | {"metering": "register"}
    office.contracts(
        register | {"valid_to": "2018-01-10"},
        register | {"valid_from": "2018-01-11", "customer_id": "B"},
        VN | {"point_id": "sound"},
    )
    office.table(
        "readings",
        {"point_id": "P", "period_from": "2018-01-01", "period_to": "2018-01-25", "vt_kwh": 100},
    )
    message = held(office)["reading_crosses_change"]
    assert "2018-01-10 with vt_kwh 40" in message
    assert "2018-01-25 with vt_kwh 60" in message


@pytest.mark.parametrize(
    ("second_from", "codes"), [("2018-01-11", []), ("2018-01-10", ["overlapping_readings"])]
)
def test_readings_may_meet_but_not_overlap(office, second_from, codes):
    office.contracts(NN | {"metering": "register"})
    reading = {
        "point_id": "P",
        "period_from": "2018-01-01",
        "period_to": "2018-01-10",
        "vt_kwh": 500,
    }
    office.table(
        "readings", reading, reading | {"period_from": second_from, "period_to": "2018-01-31"}
    )
    office.settle()
    assert list(office.findings()) == codes
    assert office.items().get("distribution") == (None if codes else Decimal("67.48"))


@pytest.mark.parametrize(
    "event",
    [
        {"kind": "overrun_wavied"},
        {"kind": "agreed_cos_phi", "value": 95},
        {"kind": "compensator_outage", "value": 9},
    ],
    ids=lambda it: it["kind"],
)
def test_a_faulty_event_holds_its_point(office, event):
    office.profiles(load())
    office.table("events", {"point_id": "P", "month": "2018-01"} | event)
    assert held(office)["bad_event"].startswith("events.csv, row 2")
