"""The one pass: partial sums per key, which merge in any order.

Values count in whole millionths, so sums are exact. A span is proven complete when the number of
its rows and the sum of their hashed stamps are both those of its quarter-hours.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import polars as pl

from schemas.inputs import BANDS, MAX_INTERVAL_KWH, SERIES
from transforms.money import MILLION
from transforms.profiles.layout import (
    IS_NT,
    KEY,
    ORDINAL,
    PLACE,
    POINT,
    STAMP,
    UNCONTRACTED,
    Layout,
)

# A peak is packed with its slot, so that one maximum finds the highest and the earliest.
PEAK_SLOTS = 4096
# The excess over a half lifts a tie that binary floats hold as 0.49999...
_HALF = 0.50001

_ADDED = {
    "rows": pl.UInt32,
    "stamps": pl.UInt64,
    "estimated": pl.UInt32,
    "banded": pl.UInt32,
    "active_kwh": pl.Int64,
    "inductive_kvarh": pl.Int64,
    "inductive_rows": pl.UInt32,
    "capacitive_kvarh": pl.Int64,
    "capacitive_rows": pl.UInt32,
    "export_rows": pl.UInt32,
}
_HIGHEST = {"peak": pl.Int64, "export_kwh": pl.Int64, "faulty": pl.Boolean}
_NO_SUMS = pl.DataFrame(schema={"key": pl.UInt32, **_ADDED, **_HIGHEST})
_MERGE = [pl.col(*_ADDED).sum(), pl.col(*_HIGHEST).max()]


@dataclass(frozen=True)
class Suspects:
    """The points that need a second, careful read, and whether unknown points have rows."""

    point_ids: pl.Series
    strangers: bool
    rows: int


def in_range(series: str) -> pl.Expr:
    return pl.col(series).is_between(0, MAX_INTERVAL_KWH)


def millionths(series: str) -> pl.Expr:
    return (pl.col(series) * MILLION + _HALF).cast(pl.Int64, wrap_numerical=True)


def first_pass(rows: pl.LazyFrame, layout: Layout) -> pl.LazyFrame:
    """Sums of raw rows of the month. A key is `faulty` if any of its rows is not plainly sound."""
    present = rows.collect_schema().names()
    series = [name for name in SERIES if name in present]
    sound = [pl.col("active_kwh", "interval_start").is_not_null(), *map(in_range, series)]
    if "band" in present:
        sound.append(pl.col("band").is_in(BANDS))
    if "quality" in present:
        sound.append(pl.col("quality").is_in(["measured", "estimated"]))
        rows = rows.with_columns(estimated=pl.col("quality").eq_missing("estimated"))
    checked = layout.locate(rows).with_columns(faulty=~pl.all_horizontal(sound))
    return summed(checked.with_columns(map(millionths, series)))


def summed(rows: pl.LazyFrame) -> pl.LazyFrame:
    """Sums per key of located rows, over whichever columns they have."""
    present = rows.collect_schema().names()

    def measured(value: pl.Expr) -> pl.Expr:
        return pl.when(~pl.col("estimated")).then(value) if "estimated" in present else value

    active = pl.col("active_kwh")
    inductive, capacitive, export = (pl.col(name) for name in SERIES[1:])
    sums = {
        "active_kwh": [
            pl.len().alias("rows"),
            STAMP.hash().sum().alias("stamps"),
            active.sum(),
            measured(active * PEAK_SLOTS - pl.col("slot")).max().alias("peak"),
        ],
        "inductive_kvarh": [inductive.sum(), inductive.count().alias("inductive_rows")],
        "capacitive_kvarh": [capacitive.sum(), capacitive.count().alias("capacitive_rows")],
        "export_kwh": [measured(export).max(), export.count().alias("export_rows")],
        "band": [pl.col("band").count().alias("banded")],
        "estimated": [pl.col("estimated").sum()],
        "faulty": [pl.col("faulty").any()],
    }
    return rows.group_by(KEY).agg(it for name in sums if name in present for it in sums[name])


def merged(partials: Iterable[pl.DataFrame]) -> pl.DataFrame:
    return pl.concat([_NO_SUMS, *partials], how="diagonal").group_by(KEY).agg(_MERGE)


def by_span(sums: pl.DataFrame, layout: Layout) -> pl.DataFrame:
    """One row per interval-metered span, with its VT and NT sums put together."""
    banded = sums.with_columns(
        nt_kwh=pl.when(IS_NT).then("active_kwh"), vt_peak=pl.when(~IS_NT).then("peak")
    )
    totals = banded.group_by(PLACE).agg(*_MERGE, pl.col("nt_kwh").sum(), pl.col("vt_peak").max())
    return layout.spans.join(totals, on="place", how="left").with_columns(
        pl.col(*_ADDED, "nt_kwh").fill_null(0)
    )


def suspects_in(sums: pl.DataFrame, layout: Layout, curves_needed: pl.Series) -> Suspects:
    hashes = layout.month.quarter_hours().select(STAMP.hash().cum_sum()).to_series()
    before = pl.lit(pl.concat([pl.Series([0], dtype=pl.UInt64), hashes]))
    rows, inductive = pl.col("rows"), pl.col("inductive_rows")
    proven = (
        (rows == pl.col("end") - pl.col("first"))
        & (pl.col("stamps") == before.gather("end") - before.gather("first"))
        & ~pl.col("faulty").fill_null(True)
        & (~pl.col("assessed") | (inductive == 0) | (inductive == rows))
    )
    needs_curve = pl.col("traction_group").is_not_null() | pl.col("point_id").is_in(
        curves_needed.implode()
    )
    points = pl.concat(
        [
            by_span(sums, layout).filter(~proven | needs_curve).select("point"),
            sums.filter(ORDINAL == UNCONTRACTED).select(POINT),
        ]
    )["point"].unique()
    unread = sums.filter(POINT.is_in(points.implode()).fill_null(layout.whole_portfolio))
    return Suspects(
        point_ids=layout.points.gather(points).cast(pl.String),
        strangers=unread["key"].has_nulls(),
        rows=unread.select(rows.cast(pl.Int64).sum()).item(),
    )


def without(sums: pl.DataFrame, suspects: Suspects, layout: Layout) -> pl.DataFrame:
    points = suspects.point_ids.cast(layout.points.dtype).to_physical().cast(pl.UInt32)
    return sums.filter(~POINT.is_in(points.implode()))
