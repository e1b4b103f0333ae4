"""The part of each input table that bears on one month, however the table is laid out."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from schemas.names import EventKind
from tariffs.book import FIRST_DAY, LAST_DAY
from transforms.common.month import Month
from transforms.common.tables import InputRows, InputTables
from transforms.contracts.month_spans import cut_spans
from transforms.contracts.periods import build_periods_until
from transforms.determinants.levy_prices import LEVY_GROUPS

_FROM, _TO = pl.col("valid_from"), pl.col("valid_to")


def bearing_on(month: Month, tables: InputTables) -> dict[str, list[pl.DataFrame]]:
    """By table. Of `earlier_contracts` only what the month inherits matters in the end."""
    rows = _all_of(tables.contracts, "valid_from", "valid_to").with_columns(
        pl.col("metering").replace("interval", None), pl.col("phases").replace(3, None)
    )
    contracts = _within(rows, month.first_day, month.last_day)
    readings = _all_of(tables.readings, "period_from", "period_to")
    due = readings.filter(
        pl.col("period_to").is_between(month.first_day, month.last_day).fill_null(True)
    )
    points = pl.concat([contracts["point_id"], due["point_id"]])
    earlier = rows.filter(pl.col("point_id").is_in(points.implode()).fill_null(True))
    scheduled = pl.col("schedule").is_in(contracts["nt_schedule"].implode())
    return {
        "contracts": [contracts],
        "earlier_contracts": [_within(earlier, FIRST_DAY, (month - 1).last_day)],
        "readings": [due, _neighbours(due, readings)],
        "events": [_events(month, tables.events), _for_floors(month, tables.events, contracts)],
        "levies": list(_levies(month, tables.levies, contracts, due)),
        "nt_windows": [
            _within(tables.nt_windows.filter(scheduled), month.first_day, month.last_day),
            tables.nt_windows.filter(scheduled).select("schedule").unique(),
        ],
    }


def inherited(
    month: Month, tables: InputTables, spans: pl.DataFrame, findings: pl.DataFrame
) -> list[pl.DataFrame]:
    """What earlier contract rows give a month's draft: RKs, trials' floors, holds and warnings."""
    terms = ["point_id", "customer_id", "period_from", "trial", "rk_kw", "rk_type", "rk_source"]
    of_points = findings.filter(pl.col("point_id").is_not_null() | (pl.col("severity") == "held"))
    parts = [spans.select(terms), of_points.select("point_id", "code").unique()]
    if len(trials := spans.filter("trial")):
        theirs = tables.contracts.valid.join(trials, on="point_id", how="semi")
        periods = build_periods_until(month - 1, theirs, tables.book)
        parts.append(cut_spans(month - 1, periods, tables.book).select(terms))
    return parts


def _all_of(table: InputRows, first: str, last: str) -> pl.DataFrame:
    rejected = table.rejected_in_range(first, last).with_columns(fault=True)
    return pl.concat([table.valid, rejected], how="diagonal")


def _within(rows: pl.DataFrame, first: date, last: date) -> pl.DataFrame:
    """The rows in force on any of those days, cut down to them."""
    return rows.with_columns(
        _FROM.fill_null(FIRST_DAY).clip(lower_bound=first),
        _TO.fill_null(LAST_DAY).clip(upper_bound=last),
    ).filter(_FROM <= _TO)


def _neighbours(due: pl.DataFrame, readings: pl.DataFrame) -> pl.DataFrame:
    """The days of the readings that overlap those due, or end the day before one."""
    days = ["point_id", "period_from", "period_to"]
    eve = due.select(pl.col("period_from").min().dt.offset_by("-1d")).item() or LAST_DAY
    recent = readings.select(days).filter(pl.col("period_to") >= eve)
    pairs = recent.join(due.select(days), on="point_id", suffix="_due")
    return pairs.filter(
        pl.col("period_from") <= pl.col("period_to_due"),
        pl.col("period_to") >= pl.col("period_from_due").dt.offset_by("-1d"),
    )


def _events(month: Month, events: InputRows) -> pl.DataFrame:
    """A note's words matter only in that they tell two rows apart."""
    rows = pl.concat([events.valid, events.rejected.with_columns(fault=True)], how="diagonal")
    return rows.filter(pl.col("month").fill_null(str(month)) == str(month)).with_columns(
        note=~pl.struct(pl.exclude("source")).is_first_distinct()
    )


def _for_floors(month: Month, events: InputRows, contracts: pl.DataFrame) -> pl.DataFrame:
    """A trial's floor may come from an earlier month's profiles, whose gaps an event fills."""
    earlier = events.valid.filter(pl.col("month") < str(month), kind=EventKind.ESTIMATE_GAPS.value)
    return earlier.join(contracts.filter("trial"), on="point_id", how="semi").drop("note")


def _levies(
    month: Month, levies: pl.DataFrame, contracts: pl.DataFrame, due: pl.DataFrame
) -> Iterator[pl.DataFrame]:
    theirs = levies.join(contracts, on="operator", how="semi")
    groups = (
        contracts.select(pl.col("levy_groups").unique()).select(LEVY_GROUPS.explode()).to_series()
    )
    named = pl.col("group").is_in(groups.implode())
    # A group that the table never names holds its points.
    yield levies.filter(named).select("group").unique()
    theirs = theirs.filter(named.fill_null(True))
    # A reading pays the prices of all its days.
    since = due.select(pl.col("period_from").min().clip(upper_bound=month.first_day)).item()
    yield _within(theirs, since or month.first_day, month.last_day)
    # A levy that once had a price and has none now has lapsed.
    begun = theirs.filter(_FROM <= month.last_day)
    yield begun.drop("source", "valid_from", "valid_to", "value").unique()
