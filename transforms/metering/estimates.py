"""Fills a hole from the same local time and weekday in the nearest week, the earlier of two."""

from datetime import timedelta
from functools import lru_cache

import polars as pl

from schemas.inputs import SERIES
from transforms.common.month import Month
from transforms.metering.day_mask import slots_in
from transforms.metering.placement import POINT
from transforms.metering.records import INTERVAL

WEEKS_BEFORE = 5
"""How far before the month a point with the event `estimate_gaps` may borrow."""
_HAS_INDUCTIVE = pl.col("inductive_kvarh").is_not_null()
COMPLETE = pl.col("active_kwh").is_not_null() & (_HAS_INDUCTIVE | ~pl.col("needs_inductive"))


def loans_for(month: Month, days: pl.DataFrame) -> pl.DataFrame:
    """One row per hole and `donor` that might fill it, with its `rank` among those."""
    holes = slots_in(month, days, pl.col("holes")).join(
        days.select("key", "needs_inductive", "estimate_gaps"), on="key"
    )
    return (
        holes.with_columns(POINT)
        .join(_donors(month), on="slot")
        .filter(pl.col("estimate_gaps") | (pl.col("donor") >= month.start))
        .select(*INTERVAL, "needs_inductive", "donor", "rank")
    )


def estimates(month: Month, days: pl.DataFrame, records: pl.DataFrame) -> pl.DataFrame:
    """A record for each hole that has a measured donor. It borrows only what it lacks."""
    values = [*SERIES, "band"]
    donors = records.filter(COMPLETE, ~pl.col("estimated"))
    own = records.filter(~COMPLETE).select(*INTERVAL, pl.col(values).name.prefix("own_"))
    borrowed = {name: pl.coalesce(f"own_{name}", name) for name in values}
    return (
        loans_for(month, days)
        .join(donors.select("point", *values, donor="interval_start"), on=["point", "donor"])
        .filter(COMPLETE)
        .filter(pl.col("rank") == pl.col("rank").min().over(INTERVAL))
        .join(own, on=INTERVAL, how="left")
        .select(*INTERVAL, "needs_inductive", **borrowed, estimated=True)
        .with_columns(inductive_kvarh=pl.when("needs_inductive").then("inductive_kvarh"))
    )


@lru_cache(maxsize=1)
def _donors(month: Month) -> pl.DataFrame:
    clock = pl.col("wall_clock").dt
    of_week = {"weekday": clock.weekday(), "time": clock.time()}
    lenders = (
        pl.concat((month - back).quarter_hours() for back in (2, 1, 0))
        .filter(pl.col("day") >= month.first_day - timedelta(weeks=WEEKS_BEFORE))
        .select(**of_week, donor="interval_start", donor_day="day")
    )
    away = (pl.col("day") - pl.col("donor_day")).abs()
    return (
        month.quarter_hours()
        .with_columns(**of_week)
        .join(lenders, on=list(of_week))
        .filter(pl.col("day") != pl.col("donor_day"))
        .sort(away, "donor")
        .with_row_index("rank")
        .select("slot", "interval_start", "donor", "rank")
    )
