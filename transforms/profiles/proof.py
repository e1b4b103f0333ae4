"""Proves from the sums alone that a span had each of its intervals once, and sound.

It did when the number of its rows and the sum of their hashed stamps are both those of its
quarter-hours. A faulty row spoils its hash.
"""

from dataclasses import dataclass

import polars as pl

from transforms.profiles.layout import ORDINAL, POINT, STAMP, UNCONTRACTED, Layout
from transforms.profiles.sums import by_span

_ROWS, _LENGTH = pl.col("rows"), pl.col("end") - pl.col("first")


@dataclass(frozen=True)
class Suspects:
    """The points that need a second, careful read, and whether unknown points have rows."""

    points: pl.Series
    point_ids: pl.Series
    strangers: bool
    rows: int


def short_spans(sums: pl.DataFrame, layout: Layout) -> pl.DataFrame:
    """Those with fewer rows than quarter-hours."""
    measuring = pl.col("assessed") & (pl.col("inductive_rows") > 0)
    return by_span(sums, layout).filter(_ROWS < _LENGTH).with_columns(needs_inductive=measuring)


def suspects_in(
    sums: pl.DataFrame, layout: Layout, absences: pl.DataFrame, curves_needed: pl.Series
) -> Suspects:
    """A span whose only fault is its known `absences` needs no further look."""
    hashes = layout.month.quarter_hours().select(STAMP.hash().cum_sum()).to_series()
    before = pl.lit(pl.concat([pl.Series([0], dtype=pl.UInt64), hashes]))
    due_stamps = before.gather("end") - before.gather("first")
    absent = (
        absences.select("place", absent_rows=_LENGTH, absent_stamps=due_stamps)
        .group_by("place")
        .sum()
    )
    inductive = pl.col("inductive_rows")
    proven = (
        (_ROWS + pl.col("absent_rows").fill_null(0) == _LENGTH)
        & (pl.col("stamps") + pl.col("absent_stamps").fill_null(0) == due_stamps)
        & (~pl.col("assessed") | (inductive == 0) | (inductive == _ROWS))
    )
    needs_curve = pl.col("traction_group").is_not_null() | pl.col("point_id").is_in(
        curves_needed.implode()
    )
    spans = by_span(sums, layout).join(absent, on="place", how="left")
    points = pl.concat(
        [
            spans.filter(~proven | needs_curve).select("point"),
            sums.filter(ORDINAL == UNCONTRACTED).select(POINT),
        ]
    )["point"].unique()
    unread = sums.filter(POINT.is_in(points.implode()).fill_null(layout.whole_portfolio))
    return Suspects(
        points,
        point_ids=layout.points.gather(points).cast(pl.String),
        strangers=unread["key"].has_nulls(),
        rows=unread.select(_ROWS.cast(pl.Int64).sum()).item(),
    )
