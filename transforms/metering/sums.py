"""The one pass: partial sums per key, which merge in any order.

Values count in whole millionths, so sums are exact.
"""

from collections.abc import Iterable

import polars as pl

from schemas.inputs import BANDS, MAX_INTERVAL_KWH, SERIES
from transforms.basics.money import MILLION
from transforms.metering.placement import (
    IS_NT,
    KEY,
    PLACE,
    POINT,
    STAMP,
    Placement,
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
_HIGHEST = {"peak": pl.Int64, "export_kwh": pl.Int64}
_NO_SUMS = pl.DataFrame(schema={"key": pl.UInt32, **_ADDED, **_HIGHEST})
_MERGE = [pl.col(*_ADDED).sum(), pl.col(*_HIGHEST).max()]


def in_range(series: str) -> pl.Expr:
    return pl.col(series).is_between(0, MAX_INTERVAL_KWH)


def millionths(series: str) -> pl.Expr:
    return (pl.col(series) * MILLION + _HALF).cast(pl.Int64, wrap_numerical=True)


def first_pass(rows: pl.LazyFrame, placement: Placement, spelled_ids: bool = False) -> pl.LazyFrame:
    """Sums of raw rows of the month. A row that isn't plainly sound loses its stamp."""
    present = rows.collect_schema().names()
    series = [name for name in SERIES if name in present]
    sound = [pl.col("active_kwh").is_not_null(), *map(in_range, series)]
    if "band" in present:
        sound.append(pl.col("band").is_in(BANDS))
    if "quality" in present:
        sound.append(pl.col("quality").is_in(["measured", "estimated"]))
        rows = rows.with_columns(estimated=pl.col("quality").eq_missing("estimated"))
    stamp = pl.when(pl.all_horizontal(it.fill_null(True) for it in sound)).then(STAMP)
    return summed(placement.locate(rows, spelled_ids).with_columns(stamp, *map(millionths, series)))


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
    }
    return rows.group_by(KEY).agg(it for name in sums if name in present for it in sums[name])


def merged(partials: Iterable[pl.DataFrame]) -> pl.DataFrame:
    return pl.concat([_NO_SUMS, *partials], how="diagonal").group_by(KEY).agg(_MERGE)


def exchanged(total: pl.DataFrame, old: pl.DataFrame, new: pl.DataFrame) -> pl.DataFrame:
    """`total` with its part `old` replaced by `new`, which sums fewer of the same rows.

    A maximum can't be taken back, so a point stays as it was if it would lose one.
    """
    old, new = merged([old]), merged([new])
    both = old.join(total, on="key", suffix="_total").join(new, "key", "left", suffix="_new")
    loses = pl.any_horizontal(
        (pl.col(it) == pl.col(f"{it}_total")) & pl.col(it).ne_missing(pl.col(f"{it}_new"))
        for it in _HIGHEST
    )
    free = ~POINT.is_in(both.filter(loses).select(POINT).to_series().implode())
    # Unsigned sums wrap around, so they too can add a negative.
    undone = old.filter(free).select(KEY, *((0 - pl.col(it)).alias(it) for it in _ADDED))
    return merged([total, undone, new.filter(free)])


def by_span(sums: pl.DataFrame, placement: Placement) -> pl.DataFrame:
    """One row per interval-metered span, with its VT and NT sums put together."""
    banded = sums.with_columns(
        nt_kwh=pl.when(IS_NT).then("active_kwh"), vt_peak=pl.when(~IS_NT).then("peak")
    )
    totals = banded.group_by(PLACE).agg(*_MERGE, pl.col("nt_kwh").sum(), pl.col("vt_peak").max())
    return placement.spans.join(totals, on="place", how="left").with_columns(
        pl.col(*_ADDED, "nt_kwh").fill_null(0)
    )
