"""Finds the intervals that a span lacks, from the masks of its days, without reading any row."""

from collections.abc import Iterator

import polars as pl

from schemas.findings import Held, Warned
from schemas.names import TIME_ZONE
from transforms.common.findings import make_findings
from transforms.common.month import QUARTER_HOUR, Month
from transforms.metering.day_mask import expand_mask_to_slots, full_day_mask
from transforms.metering.placement import KEY, Placement

MAX_ESTIMATED_PERCENT = 10
_RANGES_SHOWN = 12
_GAPS_AT_ONCE = 200_000
_SPAN, _DAY_MASK, _GAP_MASK = pl.col("span"), pl.col("day_mask"), pl.col("gap_mask")
_NEEDS_INDUCTIVE = pl.col("needs_inductive")
_EXPECTED_INTERVALS = pl.col("end") - pl.col("first")
HAS_FEW_GAPS = pl.col("missing") * 100 <= _EXPECTED_INTERVALS * MAX_ESTIMATED_PERCENT
"""Whether a span has few enough gaps for --estimate-gaps to fill them."""


def with_gap_mask(days: pl.LazyFrame, month: Month, spans: pl.DataFrame) -> pl.LazyFrame:
    """Add `needs_inductive` and `gap_mask` to the day totals.

    `gap_mask` has a bit for each interval that has no row, or whose row lacks a needed value. It is
    null for a day with no interval meter. If a span's power factor is assessed and it has inductive
    energy in any interval, it needs that in all.
    """
    has_inductive = _DAY_MASK != pl.col("no_inductive_mask")
    spans_with_inductive = days.filter(has_inductive).select(_SPAN.unique()).collect()
    needing_inductive = spans.filter("assessed").join(spans_with_inductive, on="span")["span"]
    lacks_inductive = pl.when(_NEEDS_INDUCTIVE).then("no_inductive_mask").otherwise(0)
    lacks_value = pl.col("no_active_mask") | lacks_inductive
    return days.with_columns(
        needs_inductive=_SPAN.is_in(needing_inductive.implode()).fill_null(False)
    ).with_columns(gap_mask=pl.when("metered").then(full_day_mask(month) - _DAY_MASK + lacks_value))


def find_gaps(days: pl.LazyFrame, placement: Placement) -> pl.DataFrame:
    """Return the placement's spans that have gaps, with `missing`, `ranges` and `needs_inductive`.

    `missing` is the number of gaps, and `ranges` lists the first stretches of them as text.
    """
    month, spans = placement.month, placement.spans
    days = with_gap_mask(days, month, spans)
    gap_days = days.filter(_GAP_MASK != 0).select(KEY, _SPAN, _GAP_MASK, _NEEDS_INDUCTIVE).collect()
    gap_count = _GAP_MASK.bitwise_count_ones()
    # The masks are expanded in blocks of whole spans, to bound the memory.
    gaps_so_far = pl.when(_SPAN != _SPAN.shift()).then(gap_count.cum_sum()).forward_fill()
    blocks = gap_days.with_columns(block=gaps_so_far // _GAPS_AT_ONCE).partition_by("block")
    ranges = pl.concat(_format_gap_ranges(month, block) for block in blocks or [gap_days])
    counts = gap_days.group_by(_SPAN).agg(_NEEDS_INDUCTIVE.first(), missing=gap_count.sum())
    return spans.join(counts, on="span").join(ranges, on="span")


def _format_gap_ranges(month: Month, days: pl.DataFrame) -> pl.DataFrame:
    """Return one row per `span`, with its first stretches of gaps as the text `ranges`."""
    if days.is_empty():
        return days.select(_SPAN, ranges=pl.lit(""))
    instants = pl.datetime_range(month.start, month.end, QUARTER_HOUR, eager=True)
    local_times = instants.dt.convert_time_zone(TIME_ZONE)
    start_text = pl.lit(local_times.dt.strftime("%Y-%m-%d %H:%M"))
    end_text = pl.lit(local_times.dt.strftime("%Y-%m-%d %H:%M %Z"))
    hidden_count = pl.col("count") - _RANGES_SHOWN
    # A range starts or ends where a bit differs from the one before: the gaps 00110 give the edges
    # 01010, so the range is from slot 1 up to slot 3. A range that runs over midnight gives the
    # same edge in both days, and dropping both joins its two parts.
    edges = (
        expand_mask_to_slots(month, days, _GAP_MASK ^ (_GAP_MASK * 2))
        .join(days.select(KEY, _SPAN), on="key")
        .select(_SPAN, "slot")
        .unique(keep="none")
        .sort(_SPAN, "slot")
    )
    range_text = pl.format("{} to {}", start_text.gather("slot"), end_text.gather("end"))
    return (
        edges.gather_every(2)
        .with_columns(end=edges["slot"].gather_every(2, 1), count=pl.len().over(_SPAN))
        .filter(pl.int_range(pl.len()).over(_SPAN) < _RANGES_SHOWN)
        .with_columns(ranges=range_text)
        .group_by(_SPAN)
        .agg(pl.col("count").first().cast(pl.Int32), pl.col("ranges").str.join(", "))
        .select(
            _SPAN,
            ranges=pl.when(hidden_count > 0)
            .then(pl.format("{} and {} more", "ranges", hidden_count))
            .otherwise("ranges"),
        )
    )


def make_gap_findings(
    gaps: pl.DataFrame, unfilled_spans: pl.Series, estimate: bool
) -> Iterator[pl.DataFrame]:
    """Yield a hold for each span that still has gaps, and a warning for each that was estimated.

    `gaps` comes from `find_gaps`, and `estimate` says whether --estimate-gaps was given.
    """
    if gaps.is_empty():
        return
    is_held = _SPAN.is_in(unfilled_spans.implode())
    gaps = gaps.with_columns(
        expected=_EXPECTED_INTERVALS,
        what=pl.when(_NEEDS_INDUCTIVE)
        .then(pl.lit("active or inductive energy"))
        .otherwise(pl.lit("active energy")),
    )
    over_limit = (
        ". Only if it will never come, have it estimated by an event estimate_gaps. "
        f"--estimate-gaps fills at most {MAX_ESTIMATED_PERCENT} % of the intervals, each from the "
        "same time in another week of the month"
    )
    no_donor = (
        ". Some have no measured value at the same time of the week to be estimated from, in the "
        "month or the five weeks before it"
    )
    yield make_findings(
        gaps.filter(is_held),
        Held.GAP,
        "{missing} of {expected} intervals lack {what}: {ranges}. Import the missing meter "
        "data{advice}.",
        advice=pl.when("estimate_gaps")
        .then(pl.lit(no_donor))
        .when(HAS_FEW_GAPS & (not estimate))
        .then(pl.lit(", or settle with --estimate-gaps"))
        .otherwise(pl.lit(over_limit)),
    )
    yield make_findings(
        gaps.filter(~is_held),
        Warned.GAP_ESTIMATED,
        "{missing} of {expected} intervals lacked {what} and are estimated from other weeks: "
        "{ranges}. Supply the measured values and settle again.",
    )
