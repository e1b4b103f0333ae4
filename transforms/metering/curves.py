"""Does the work that needs a point's load curve, interval by interval, and not just day totals.

That is estimating gaps, relieving a compensator's outage, and summing a traction group's load.
"""

from dataclasses import dataclass

import polars as pl

from transforms.common.month import Month
from transforms.metering.estimates import IS_COMPLETE, estimate_gap_records
from transforms.metering.gaps import with_gap_mask
from transforms.metering.placement import DAY, KEY, KEY_FROM_CELL, POINT, Placement
from transforms.metering.records import select_usable_records
from transforms.metering.sums import DaySums, sum_records

GROUP_SLOT_KEY = ("traction_group", "period_from", "slot")
_SPAN, _GAP_MASK, _READ_WHOLE = pl.col("span"), pl.col("gap_mask"), pl.col("read_whole")
# The same number for all of a point's days that fall on one weekday, and so may be donors to each
# other.
_POINT_WEEKDAY = POINT * 7 + DAY % 7
# The most rows that are read for a gap: its own and its donors', which with the event
# `estimate_gaps` also lie before the month.
_ROWS_PER_GAP, _ROWS_PER_GAP_WITH_EVENT = 5, 10


@dataclass(frozen=True)
class CurveSums:
    """What the second read finds in the load curves of some days."""

    sums: DaySums
    """The sums of the days that were read whole, and of the estimates."""
    group_loads: pl.DataFrame
    """`active_kwh` per traction group, period and slot. Those of several batches add up."""


def select_curve_days(
    days: pl.LazyFrame,
    month: Month,
    spans: pl.DataFrame,
    spans_to_fill: pl.Series,
    outages: pl.DataFrame,
) -> pl.DataFrame:
    """Return one row per day whose intervals must be read again, sorted by `shards` and `key`.

    These are the days to `read_whole`, the days with a `gap_mask` to fill, and the same weekdays of
    the same points, which may hold donors. `rows` estimates what a day adds to a batch.

    A day is read whole if its point has an outage or is in a traction group. So is a day with a gap
    that has an incomplete row, because that row is already in the day's totals.
    If no day is needed, the result has no columns either.
    """
    has_outage = pl.col("point_id").is_in(outages["point_id"].implode())
    in_group = pl.col("traction_group").is_not_null()
    curve_spans = spans.filter("metered", has_outage | in_group)["span"]
    event_spans = spans.filter("estimate_gaps")["span"]
    if spans_to_fill.is_empty() and curve_spans.is_empty():
        return pl.DataFrame()
    has_incomplete_row = (_GAP_MASK & pl.col("day_mask")) != 0
    days = (
        with_gap_mask(days, month, spans)
        .with_columns(
            gap_mask=pl.when(_SPAN.is_in(spans_to_fill.implode())).then(_GAP_MASK).otherwise(0),
            estimate_gaps=_SPAN.is_in(event_spans.implode()),
        )
        .with_columns(
            read_whole=_SPAN.is_in(curve_spans.implode()).fill_null(False) | has_incomplete_row
        )
    )
    needed_days = days.filter(_READ_WHOLE | (_GAP_MASK != 0))
    point_weekdays = needed_days.select(_POINT_WEEKDAY.unique()).collect().to_series()
    rows_per_gap = pl.when("estimate_gaps").then(_ROWS_PER_GAP_WITH_EVENT).otherwise(_ROWS_PER_GAP)
    # A row of a whole day is copied so often that it counts as two.
    rows = pl.col("rows") * _READ_WHOLE * 2 + _GAP_MASK.bitwise_count_ones() * rows_per_gap
    return (
        days.filter(_POINT_WEEKDAY.is_in(point_weekdays.implode()))
        .select(
            KEY, _SPAN, "shards", rows, _READ_WHOLE, _GAP_MASK, "needs_inductive", "estimate_gaps"
        )
        .collect()
        # With equal `shards`, a gap and its donors end up in the same batch.
        .with_columns(pl.col("shards").bitwise_or().over(_POINT_WEEKDAY))
        .sort("shards", maintain_order=True)
    )


def sum_curves(
    rows: pl.DataFrame, days: pl.DataFrame, placement: Placement, outages: pl.DataFrame
) -> CurveSums:
    """Estimate the gaps of `days`, relieve their outages, and return their sums and group loads.

    `rows` are all the rows of the days to read whole, and those of the possible donors.
    """
    records = select_usable_records(rows)
    is_before_month = pl.col("interval_start") < placement.month.start
    day_columns = days.select(KEY, _SPAN, _READ_WHOLE, "needs_inductive")
    in_month = _with_key(records.filter(~is_before_month), placement).join(day_columns, on="key")
    earlier = records.filter(is_before_month).with_columns(needs_inductive=False)
    estimates = estimate_gap_records(
        placement.month, days, pl.concat([in_month, earlier], how="diagonal")
    )
    complete = in_month.filter(_READ_WHOLE, IS_COMPLETE)
    curve = pl.concat([complete, _with_key(estimates, placement)], how="diagonal")
    return CurveSums(
        sum_records(_subtract_outage_relief(curve, outages, placement), placement),
        _sum_group_loads(complete, placement),
    )


def _with_key(records: pl.DataFrame, placement: Placement) -> pl.DataFrame:
    """Add `slot`, `cell` and `key`."""
    return placement.with_slot_and_cell(records.lazy()).with_columns(KEY_FROM_CELL).collect()


def _subtract_outage_relief(
    curve: pl.DataFrame, outages: pl.DataFrame, placement: Placement
) -> pl.DataFrame:
    """Reduce the inductive energy of each interval in an outage, and add `relieved_kvarh`.

    The relief is the compensator's kvar / 4, but the energy never falls below 0.
    """
    if outages.is_empty():
        return curve
    reliefs = (
        placement.with_point_number(outages.lazy())
        .join(placement.month.quarter_hours().lazy().select("slot", "wall_clock"), how="cross")
        .filter(pl.col("wall_clock").is_between("start", "end", closed="left"))
        .group_by("point", pl.col("slot").cast(pl.Int64))
        .agg(pl.col("relief").sum())
        .collect()
    )
    inductive = pl.col("inductive_kvarh")
    relieved = inductive.clip(upper_bound=pl.col("relief").fill_null(0))
    return curve.join(reliefs, on=["point", "slot"], how="left").with_columns(
        inductive - relieved, relieved_kvarh=relieved
    )


def _sum_group_loads(curve: pl.DataFrame, placement: Placement) -> pl.DataFrame:
    """Return the measured `active_kwh` per traction group, period and slot, without estimates."""
    members = placement.spans.select(_SPAN, "traction_group", "period_from")
    return (
        curve.select(_SPAN, "slot", "active_kwh", "estimated")
        .join(members.drop_nulls(), on="span")
        .filter(~pl.col("estimated"))
        .group_by(GROUP_SLOT_KEY)
        .agg(pl.col("active_kwh").sum())
    )
