"""What needs single intervals: estimates, an outage's relief and a traction group's summed load."""

from dataclasses import dataclass

import polars as pl

from transforms.common.month import Month
from transforms.metering.estimates import COMPLETE, estimates
from transforms.metering.gaps import with_holes
from transforms.metering.placement import DAY, KEY, KEY_OF_CELL, POINT, Placement
from transforms.metering.records import records_of
from transforms.metering.sums import Sums, sums_of

GROUP_SLOT = ("traction_group", "period_from", "slot")
_SPAN, _HOLES, _WHOLE = pl.col("span"), pl.col("holes"), pl.col("whole")
_LOT = POINT * 7 + DAY % 7
# A hole brings up to this many rows: its own, and its donors' in and before the month.
_ROWS_PER_HOLE, _WITH_EVENT = 5, 10


@dataclass(frozen=True)
class Curves:
    sums: Sums
    """Of the days that were read whole, and of the estimates."""
    group_loads: pl.DataFrame
    """Those of several batches add up."""


def days_to_trace(
    days: pl.LazyFrame,
    month: Month,
    spans: pl.DataFrame,
    fillable: pl.Series,
    outages: pl.DataFrame,
) -> pl.DataFrame:
    """The days to read `whole`, those with `holes` to fill, and those that may lend to them.

    A point's days of one weekday are a lot, which is read together. A hole that has a row of its
    own has spoilt its day's sums, so that day is read whole.
    """
    out = pl.col("point_id").is_in(outages["point_id"].implode())
    curved = spans.filter("metered", out | pl.col("traction_group").is_not_null())["span"]
    borrowing = spans.filter("estimate_gaps")["span"]
    days = with_holes(days if len(fillable) or len(curved) else days.clear(), month, spans)
    days = days.with_columns(
        holes=pl.when(_SPAN.is_in(fillable.implode())).then(_HOLES).otherwise(0),
        estimate_gaps=_SPAN.is_in(borrowing.implode()),
    ).with_columns(
        whole=_SPAN.is_in(curved.implode()).fill_null(False) | (_HOLES & pl.col("bits") != 0)
    )
    lots = days.filter(_WHOLE | (_HOLES != 0)).select(_LOT.unique()).collect().to_series()
    per_hole = pl.when("estimate_gaps").then(_WITH_EVENT).otherwise(_ROWS_PER_HOLE)
    # A curve's row is copied so often that it weighs as two in a batch.
    rows = pl.col("rows") * _WHOLE * 2 + _HOLES.bitwise_count_ones() * per_hole
    return (
        days.filter(_LOT.is_in(lots.implode()))
        .select(KEY, _SPAN, "shards", rows, _WHOLE, _HOLES, "needs_inductive", "estimate_gaps")
        .collect()
        .with_columns(pl.col("shards").bitwise_or().over(_LOT))
        .sort("shards", maintain_order=True)
    )


def curves_of(
    rows: pl.DataFrame, days: pl.DataFrame, placement: Placement, outages: pl.DataFrame
) -> Curves:
    """`rows` are all those of the days to read whole, and of the donors."""
    records = records_of(rows)
    before = pl.col("interval_start") < placement.month.start
    of_day = days.select(KEY, _SPAN, _WHOLE, "needs_inductive")
    own = _placed(records.filter(~before), placement).join(of_day, on="key")
    earlier = records.filter(before).with_columns(needs_inductive=False)
    filled = estimates(placement.month, days, pl.concat([own, earlier], how="diagonal"))
    measured = own.filter(_WHOLE, COMPLETE)
    curve = pl.concat([measured, _placed(filled, placement)], how="diagonal")
    return Curves(
        sums_of(_less_outages(curve, outages, placement), placement),
        _group_loads(measured, placement),
    )


def _placed(records: pl.DataFrame, placement: Placement) -> pl.DataFrame:
    return placement.placed(records.lazy()).with_columns(KEY_OF_CELL).collect()


def _less_outages(curve: pl.DataFrame, outages: pl.DataFrame, placement: Placement) -> pl.DataFrame:
    """While a compensator is out, inductive energy falls by its kvar / 4, not below 0."""
    if outages.is_empty():
        return curve
    reliefs = (
        placement.numbered(outages.lazy())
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


def _group_loads(curve: pl.DataFrame, placement: Placement) -> pl.DataFrame:
    members = placement.spans.select(_SPAN, "traction_group", "period_from")
    return (
        curve.select(_SPAN, "slot", "active_kwh", "estimated")
        .join(members.drop_nulls(), on="span")
        .filter(~pl.col("estimated"))
        .group_by(GROUP_SLOT)
        .agg(pl.col("active_kwh").sum())
    )
