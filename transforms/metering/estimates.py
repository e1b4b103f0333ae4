"""Estimates a gap from a donor: the same weekday and local time in the nearest measured week.

Of two weeks that are equally near, the earlier wins. So a gap on 17 January at 08:00 is filled from
08:00 on the first of 10, 24, 3 and 31 January that has a measured value.
"""

from datetime import timedelta
from functools import lru_cache

import polars as pl

from schemas.inputs import SERIES
from transforms.common.month import Month
from transforms.metering.day_mask import expand_mask_to_slots
from transforms.metering.placement import POINT
from transforms.metering.records import INTERVAL_KEY

DONOR_WEEKS_BEFORE = 5
"""How far before the month a donor may lie, for a point with the event `estimate_gaps`."""
_HAS_INDUCTIVE = pl.col("inductive_kvarh").is_not_null()
IS_COMPLETE = pl.col("active_kwh").is_not_null() & (_HAS_INDUCTIVE | ~pl.col("needs_inductive"))
"""Whether a record has all the values that its span needs."""


def list_fill_candidates(month: Month, days: pl.DataFrame) -> pl.DataFrame:
    """Return one row per gap and `donor` that might fill it. The lowest `rank` is the best.

    A gap is a `point` and `interval_start` from the days' `gap_mask`, and `donor` is a timestamp.
    """
    gaps = expand_mask_to_slots(month, days, pl.col("gap_mask")).join(
        days.select("key", "needs_inductive", "estimate_gaps"), on="key"
    )
    return (
        gaps.with_columns(POINT)
        .join(_rank_donors(month), on="slot")
        .filter(pl.col("estimate_gaps") | (pl.col("donor") >= month.start))
        .select(*INTERVAL_KEY, "needs_inductive", "donor", "rank")
    )


def estimate_gap_records(month: Month, days: pl.DataFrame, records: pl.DataFrame) -> pl.DataFrame:
    """Return an estimated record for each gap in `days` that has a measured donor in `records`.

    If the gap has an incomplete record of its own, only the values that it lacks are copied.
    """
    values = [*SERIES, "band"]
    donors = records.filter(IS_COMPLETE, ~pl.col("estimated"))
    incomplete = records.filter(~IS_COMPLETE).select(
        *INTERVAL_KEY, pl.col(values).name.prefix("own_")
    )
    own_or_donor_values = {name: pl.coalesce(f"own_{name}", name) for name in values}
    return (
        list_fill_candidates(month, days)
        .join(donors.select("point", *values, donor="interval_start"), on=["point", "donor"])
        # Again, because the gap's span may need inductive energy where the donor's doesn't.
        .filter(IS_COMPLETE)
        .filter(pl.col("rank") == pl.col("rank").min().over(INTERVAL_KEY))
        .join(incomplete, on=INTERVAL_KEY, how="left")
        .select(*INTERVAL_KEY, "needs_inductive", **own_or_donor_values, estimated=True)
        .with_columns(inductive_kvarh=pl.when("needs_inductive").then("inductive_kvarh"))
    )


@lru_cache(maxsize=1)
def _rank_donors(month: Month) -> pl.DataFrame:
    """Return one row per `slot` of the month and possible `donor`, with a `rank` by nearness."""
    clock = pl.col("wall_clock").dt
    time_of_week = {"weekday": clock.weekday(), "time": clock.time()}
    donors = (
        pl.concat((month - months_back).quarter_hours() for months_back in (2, 1, 0))
        .filter(pl.col("day") >= month.first_day - timedelta(weeks=DONOR_WEEKS_BEFORE))
        .select(**time_of_week, donor="interval_start", donor_day="day")
    )
    distance = (pl.col("day") - pl.col("donor_day")).abs()
    return (
        month.quarter_hours()
        .with_columns(**time_of_week)
        .join(donors, on=list(time_of_week))
        .filter(pl.col("day") != pl.col("donor_day"))
        .sort(distance, "donor")
        .with_row_index("rank")
        .select("slot", "interval_start", "donor", "rank")
    )
