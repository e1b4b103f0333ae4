"""Finds the intervals that a span lacks, and estimates them on request."""

import polars as pl

from schemas.findings import Held, Warned
from schemas.inputs import SERIES
from schemas.names import TIME_ZONE
from transforms.basics.findings import found, gathered
from transforms.basics.month import QUARTER_HOUR, Month

MAX_ESTIMATED_PERCENT = 10
_RANGES_SHOWN = 12
_HOUR, _WEEK = 4, 4 * 24 * 7
_SLOT, _FIRST, _END = pl.col("slot"), pl.col("first"), pl.col("end")
_FEW_MISSING = pl.col("missing") * 100 <= (_END - _FIRST) * MAX_ESTIMATED_PERCENT
_HAS_INDUCTIVE = pl.col("inductive_kvarh").is_not_null()
COMPLETE = pl.col("active_kwh").is_not_null() & (_HAS_INDUCTIVE | ~pl.col("needs_inductive"))


def with_needs(spans: pl.DataFrame, records: pl.DataFrame) -> pl.DataFrame:
    """An assessed span with inductive energy in any interval needs it in all."""
    measuring = records.filter(_HAS_INDUCTIVE)["place"].unique().implode()
    return spans.with_columns(needs_inductive=pl.col("assessed") & pl.col("place").is_in(measuring))


def gaps_in(complete: pl.DataFrame, spans: pl.DataFrame) -> pl.DataFrame:
    """One row per span's `place` and run of missing slots, from `first` up to `end`."""
    # A slot just outside each end of the span makes gaps at the ends show like any other.
    slots = [
        complete.select("place", _SLOT.cast(pl.Int32)),
        spans.select("place", slot=_FIRST.cast(pl.Int32) - 1),
        spans.select("place", slot=_END.cast(pl.Int32)),
    ]
    return (
        pl.concat(slots)
        .sort("place", "slot")
        .select("place", first=_SLOT.shift() + 1, end=_SLOT)
        .filter(_FIRST < _END, pl.col("place") == pl.col("place").shift())
    )


def estimates(
    month: Month, gaps: pl.DataFrame, spans: pl.DataFrame, records: pl.DataFrame
) -> pl.DataFrame:
    """Rows for the spans whose gaps can all be filled, and are few enough.

    Each takes what it lacks from the same local time and weekday in the nearest week.
    """
    fillable = _fillable(gaps, spans)
    holes = (
        gaps.select("place", "first", "end")
        .join(
            fillable.select("place", "point", "point_id", "missing", "needs_inductive"), on="place"
        )
        .with_columns(slot=pl.int_ranges(_FIRST, _END, dtype=pl.UInt32))
        .explode("slot")
    )
    values = [*SERIES, "band"]
    donors = records.filter(COMPLETE, ~pl.col("estimated")).select("point", *values, donor="slot")
    own = records.select("point", "slot", pl.col(values).name.prefix("own_"))
    borrowed = {name: pl.coalesce(f"own_{name}", name) for name in values}
    return (
        holes.join(_nearest_weeks(month), on="slot")
        .join(donors, on=["point", "donor"])
        .filter(COMPLETE)
        .sort("weeks_away", "donor")
        .unique(["point", "slot"], keep="first")
        .filter(pl.len().over("place") == pl.col("missing"))
        .join(own, on=["point", "slot"], how="left")
        .select(
            "place", "point_id", "interval_start", "needs_inductive", **borrowed, estimated=True
        )
        .with_columns(inductive_kvarh=pl.when("needs_inductive").then("inductive_kvarh"))
    )


def donor_runs(month: Month, gaps: pl.DataFrame, spans: pl.DataFrame) -> pl.DataFrame:
    """The runs that `estimates` may borrow from: each gap in the other weeks, and an hour around
    it, as the clock may have changed in between.
    """
    shifts = pl.DataFrame({"shift": [it * _WEEK for it in range(-4, 5) if it]})
    return (
        gaps.join(_fillable(gaps, spans), on="place", how="semi")
        .join(shifts, how="cross")
        .select(
            "point_id",
            first=(_FIRST + pl.col("shift") - _HOUR).clip(0, month.slots).cast(pl.Int32),
            end=(_END + pl.col("shift") + _HOUR).clip(0, month.slots).cast(pl.Int32),
        )
        .filter(_FIRST < _END)
    )


def _fillable(gaps: pl.DataFrame, spans: pl.DataFrame) -> pl.DataFrame:
    missing = gaps.group_by("place").agg(missing=(_END - _FIRST).sum())
    return spans.join(missing, on="place").filter(_FEW_MISSING)


def _nearest_weeks(month: Month) -> pl.DataFrame:
    clock = pl.col("wall_clock").dt
    slots = month.quarter_hours().with_columns(weekday=clock.weekday(), time=clock.time())
    donors = slots.select("weekday", "time", donor="slot", donor_day="day")
    weeks_away = (pl.col("day") - pl.col("donor_day")).dt.total_days().abs() // 7
    return (
        slots.join(donors, on=["weekday", "time"])
        .select("slot", "interval_start", "donor", weeks_away=weeks_away)
        .filter(pl.col("weeks_away") > 0)
    )


def findings(
    month: Month, gaps: pl.DataFrame, spans: pl.DataFrame, filled: pl.Series, tried: bool
) -> pl.DataFrame:
    """A warning for each span whose place is among the `filled`, and a hold for each other."""
    mended = pl.col("place").is_in(filled.implode())
    limit = (
        f". --estimate-gaps fills at most {MAX_ESTIMATED_PERCENT} % of a span, each interval from "
        "the same time in another week of the month"
    )
    held = found(
        _described(month, gaps.filter(~mended), spans),
        Held.GAP,
        "{missing} of {expected} intervals lack {what}: {ranges}. Supply them{mend}.",
        mend=pl.when(_FEW_MISSING & (not tried))
        .then(pl.lit(", or settle with --estimate-gaps"))
        .otherwise(pl.lit(limit)),
    )
    warned = found(
        _described(month, gaps.filter(mended), spans),
        Warned.GAP_ESTIMATED,
        "{missing} of {expected} intervals lacked {what} and are estimated from other weeks: "
        "{ranges}. Supply the measured values and settle again.",
    )
    return gathered([held, warned])


def _described(month: Month, gaps: pl.DataFrame, spans: pl.DataFrame) -> pl.DataFrame:
    instants = pl.datetime_range(month.start, month.end, QUARTER_HOUR, eager=True)
    local = instants.dt.convert_time_zone(TIME_ZONE)
    start, end = (
        pl.lit(local.dt.strftime(form)) for form in ("%Y-%m-%d %H:%M", "%Y-%m-%d %H:%M %Z")
    )
    ranges = pl.format("{} to {}", start.gather(_FIRST), end.gather(_END))
    more = pl.col("count") - _RANGES_SHOWN
    return (
        gaps.with_columns(missing=_END - _FIRST, count=pl.len().over("place").cast(pl.Int32))
        .with_columns(pl.col("missing").sum().over("place"))
        .filter(pl.int_range(pl.len()).over("place") < _RANGES_SHOWN)
        .with_columns(ranges=ranges)
        .group_by("place")
        .agg(pl.col("missing", "count").first(), pl.col("ranges").str.join(", "))
        .join(spans, on="place")
        .with_columns(
            ranges=pl.when(more > 0)
            .then(pl.format("{} and {} more", "ranges", more))
            .otherwise("ranges"),
            expected=_END - _FIRST,
            what=pl.when("needs_inductive")
            .then(pl.lit("active or inductive energy"))
            .otherwise(pl.lit("active energy")),
        )
    )
