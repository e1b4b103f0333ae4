"""Finds the intervals that a span lacks, from the bits of its days alone."""

from collections.abc import Iterator

import polars as pl

from schemas.findings import Held, Warned
from schemas.names import TIME_ZONE
from transforms.common.findings import make_findings
from transforms.common.month import QUARTER_HOUR, Month
from transforms.metering.day_mask import slots_in, whole_day
from transforms.metering.placement import KEY, Placement

MAX_ESTIMATED_PERCENT = 10
_RANGES_SHOWN = 12
_HOLES_AT_ONCE = 200_000
_SPAN, _BITS, _HOLES, _NEEDS = map(pl.col, ("span", "bits", "holes", "needs_inductive"))
_EXPECTED = pl.col("end") - pl.col("first")
FEW_MISSING = pl.col("missing") * 100 <= _EXPECTED * MAX_ESTIMATED_PERCENT


def with_holes(days: pl.LazyFrame, month: Month, spans: pl.DataFrame) -> pl.LazyFrame:
    """Adds `holes`. An assessed span with inductive energy in any interval needs it in all."""
    measuring = days.filter(_BITS != pl.col("no_inductive")).select(_SPAN.unique()).collect()
    needing = spans.filter("assessed").join(measuring, on="span")["span"]
    lacking = pl.col("no_active") | pl.when(_NEEDS).then("no_inductive").otherwise(0)
    return days.with_columns(
        needs_inductive=_SPAN.is_in(needing.implode()).fill_null(False)
    ).with_columns(holes=pl.when("metered").then(whole_day(month) - _BITS + lacking))


def gaps_in(days: pl.LazyFrame, placement: Placement) -> pl.DataFrame:
    """One row per span with holes: how many are `missing`, and their first `ranges` in words."""
    month, spans = placement.month, placement.spans
    days = with_holes(days, month, spans)
    holed = days.filter(_HOLES != 0).select(KEY, _SPAN, _HOLES, _NEEDS).collect()
    count = _HOLES.bitwise_count_ones()
    block = pl.when(_SPAN != _SPAN.shift()).then(count.cum_sum()).forward_fill() // _HOLES_AT_ONCE
    blocks = holed.with_columns(block=block).partition_by("block") or [holed]
    ranges = pl.concat(_ranges(month, it) for it in blocks)
    missing = holed.group_by(_SPAN).agg(_NEEDS.first(), missing=count.sum())
    return spans.join(missing, on="span").join(ranges, on="span")


def _ranges(month: Month, days: pl.DataFrame) -> pl.DataFrame:
    instants = pl.datetime_range(month.start, month.end, QUARTER_HOUR, eager=True)
    local = instants.dt.convert_time_zone(TIME_ZONE)
    start, end = (
        pl.lit(local.dt.strftime(form)) for form in ("%Y-%m-%d %H:%M", "%Y-%m-%d %H:%M %Z")
    )
    more = pl.col("count") - _RANGES_SHOWN
    # A range starts and ends where a bit differs from the one before. Over midnight, two cancel.
    edges = (
        slots_in(month, days, _HOLES ^ (_HOLES * 2))
        .join(days.select(KEY, _SPAN), on="key")
        .select(_SPAN, "slot")
        .unique(keep="none")
        .sort(_SPAN, "slot")
    )
    return (
        edges.gather_every(2)
        .with_columns(end=edges["slot"].gather_every(2, 1), count=pl.len().over(_SPAN))
        .filter(pl.int_range(pl.len()).over(_SPAN) < _RANGES_SHOWN)
        .with_columns(ranges=pl.format("{} to {}", start.gather("slot"), end.gather("end")))
        .group_by(_SPAN)
        .agg(pl.col("count").first().cast(pl.Int32), pl.col("ranges").str.join(", "))
        .select(
            _SPAN,
            ranges=pl.when(more > 0)
            .then(pl.format("{} and {} more", "ranges", more))
            .otherwise("ranges"),
        )
    )


def gap_findings(gaps: pl.DataFrame, unfilled: pl.Series, tried: bool) -> Iterator[pl.DataFrame]:
    """A hold for each span that is still `unfilled`, and a warning for each other."""
    held = _SPAN.is_in(unfilled.implode())
    gaps = gaps.with_columns(
        expected=_EXPECTED,
        what=pl.when(_NEEDS)
        .then(pl.lit("active or inductive energy"))
        .otherwise(pl.lit("active energy")),
    )
    limit = (
        f". --estimate-gaps fills at most {MAX_ESTIMATED_PERCENT} % of a span, each interval from "
        "the same time in another week of the month. An event estimate_gaps has no such limit"
    )
    no_donor = (
        ": some have no measured value at the same time of the week to be estimated from, in the "
        "month or the five weeks before it"
    )
    yield make_findings(
        gaps.filter(held),
        Held.GAP,
        "{missing} of {expected} intervals lack {what}: {ranges}. Supply them{mend}.",
        mend=pl.when("estimate_gaps")
        .then(pl.lit(no_donor))
        .when(FEW_MISSING & (not tried))
        .then(pl.lit(", or settle with --estimate-gaps"))
        .otherwise(pl.lit(limit)),
    )
    yield make_findings(
        gaps.filter(~held),
        Warned.GAP_ESTIMATED,
        "{missing} of {expected} intervals lacked {what} and are estimated from other weeks: "
        "{ranges}. Supply the measured values and settle again.",
    )
