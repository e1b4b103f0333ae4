"""Proves from the sums alone that a span had each of its intervals once, and sound.

It did when the number of its rows and the sum of their hashed stamps are both those of its
quarter-hours. A faulty row spoils its hash.
"""

from dataclasses import dataclass

import polars as pl

from transforms.basics.month import Month
from transforms.metering.placement import ORDINAL, POINT, STAMP, UNCONTRACTED, Placement
from transforms.metering.sums import by_span

_ROWS, _FIRST, _END = pl.col("rows"), pl.col("first"), pl.col("end")
_LONGEST_REPEAT = 4 * 24 * 7
_SPAN = ("point_id", "place")
_LACKING = ("lacking_rows", "lacking_stamps")


@dataclass(frozen=True)
class Suspects:
    """The points that need a second, careful read, and whether unknown points have rows."""

    points: pl.Series
    point_ids: pl.Series
    strangers: bool
    rows: int


def balanced(sums: pl.DataFrame, placement: Placement) -> pl.DataFrame:
    """One row per span, with what it lacks against its quarter-hours."""
    return by_span(sums, placement).with_columns(
        lacking_rows=(_END - _FIRST).cast(pl.Int64) - _ROWS,
        lacking_stamps=_stamps_of_run(placement.month) - pl.col("stamps"),
        needs_inductive=pl.col("assessed") & (pl.col("inductive_rows") > 0),
    )


def lone_gaps(spans: pl.DataFrame, month: Month) -> pl.DataFrame:
    """One row per span's `place` that lacks just one run of slots, from `first` up to `end`.

    No row is read for it: of the runs of that length, only one has the hash that is lacking.
    """
    length = pl.col("lacking_rows")
    short = spans.filter(length > 0).select(*_SPAN, *_LACKING, lowest=_FIRST, limit=_END)
    runs = (
        short.select(length.unique())
        .with_columns(first=pl.int_ranges(0, month.slots - length + 1, dtype=pl.Int32))
        .explode("first")
        .with_columns(end=_FIRST + length.cast(pl.Int32))
        .with_columns(lacking_stamps=_stamps_of_run(month))
    )
    within = (_FIRST >= pl.col("lowest")) & (_END <= pl.col("limit"))
    return short.join(runs, on=_LACKING).filter(within).select(*_SPAN, "first", "end")


def lone_repeats(spans: pl.DataFrame, month: Month) -> pl.DataFrame:
    """One row per span's `place` that has just one short run of slots twice.

    An excess is a negative lack, so it is placed as a gap is. A long run would save little against
    reading the whole point, which a revised peak would then call for as well.
    """
    excess = spans.with_columns((0 - pl.col(it)).alias(it) for it in _LACKING)
    return lone_gaps(excess.filter(pl.col("lacking_rows") <= _LONGEST_REPEAT), month)


def suspects_in(
    sums: pl.DataFrame,
    spans: pl.DataFrame,
    gaps: pl.DataFrame,
    curves_needed: pl.Series,
    placement: Placement,
) -> Suspects:
    """A span whose only fault is one of `gaps` needs no further look."""
    whole = pl.all_horizontal(pl.col(_LACKING) == 0)
    proven = (whole | pl.col("place").is_in(gaps["place"].implode())) & (
        ~pl.col("needs_inductive") | (pl.col("inductive_rows") == _ROWS)
    )
    needs_curve = pl.col("traction_group").is_not_null() | pl.col("point_id").is_in(
        curves_needed.implode()
    )
    points = pl.concat(
        [
            spans.filter(~proven | needs_curve).select("point"),
            sums.filter(ORDINAL == UNCONTRACTED).select(POINT),
        ]
    )["point"].unique()
    unread = sums.filter(POINT.is_in(points.implode()).fill_null(placement.whole_portfolio))
    return Suspects(
        points,
        point_ids=placement.points.gather(points).cast(pl.String),
        strangers=unread["key"].has_nulls(),
        rows=unread.select(_ROWS.cast(pl.Int64).sum()).item(),
    )


def _stamps_of_run(month: Month) -> pl.Expr:
    """The sum of the hashed stamps from `first` up to `end`."""
    hashes = month.quarter_hours().select(STAMP.hash().cum_sum()).to_series()
    before = pl.lit(pl.concat([pl.Series([0], dtype=pl.UInt64), hashes]))
    return before.gather(_END) - before.gather(_FIRST)
