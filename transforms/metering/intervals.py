"""Picks the rows of chosen intervals, by table look-up."""

import polars as pl

from transforms.common.month import Month
from transforms.metering.estimates import loans_for
from transforms.metering.placement import DAY, POINT, SLOT_MICROSECONDS, STAMP


def intervals_for(month: Month, days: pl.DataFrame) -> pl.DataFrame:
    """Each `point` and `interval_start` of the days to read `whole`, and of the holes' donors."""
    first, end = (pl.lit(month.day_starts).gather(it) for it in (DAY, DAY + 1))
    slots = days.filter("whole").select(POINT, slot=pl.int_ranges(first, end, dtype=pl.UInt32))
    starts = pl.lit(month.quarter_hours()["interval_start"])
    own = slots.explode("slot").select("point", interval_start=starts.gather("slot"))
    if "holes" not in days:
        return own
    return pl.concat([own, loans_for(month, days).select("point", interval_start="donor")])


def lies_in(intervals: pl.DataFrame, month: Month, points: int) -> pl.Expr:
    """Whether a numbered row of the month does. With no stamp, it is in the first slot."""
    own = intervals.filter(pl.col("interval_start").is_between(month.start, month.end, "left"))
    chosen = own["point"].unique()
    # Each chosen point has a row of the table, and all others share the first.
    offsets = pl.zeros(points, pl.Int64, eager=True).scatter(
        chosen, pl.int_range(1, len(chosen) + 1, eager=True) * month.slots
    )
    slot = (STAMP - int(month.start.timestamp()) * 1_000_000) // SLOT_MICROSECONDS
    place = pl.lit(offsets).gather("point") + slot.fill_null(0)
    table = pl.zeros((len(chosen) + 1) * month.slots, pl.Boolean, eager=True)
    return pl.lit(table.scatter(own.select(place).to_series(), True)).gather(place)
