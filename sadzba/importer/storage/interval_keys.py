"""A point's quarter-hour as one number, on which millions of rows join and sort quickly."""

import polars as pl

from schemas.inputs import SERIES

VALUES = (*SERIES, "band", "quality")
LABELS = ("point_id", "band", "quality")
QUARTER_NUMBER = pl.col("interval_start").dt.epoch("s") // 900
# Points are categories of this process, so the number means nothing outside it.
INTERVAL = (pl.col("point_id").to_physical().cast(pl.Int64) * 2**32 + QUARTER_NUMBER).alias(
    "interval"
)


def is_repeated(intervals: pl.Series) -> pl.Series:
    """As `is_duplicated`, without its table of every interval."""
    ordered = intervals.sort()
    repeated = ordered.filter(ordered == ordered.shift())
    if repeated.is_empty():
        return pl.repeat(False, len(intervals), eager=True)
    return intervals.is_in(repeated.implode())


def places_in(among: pl.Series, intervals: pl.Series) -> pl.Series:
    """Where each interval is `among` others, or null. A join needs several times the memory."""
    if among.is_empty() or intervals.is_empty():
        return pl.repeat(None, len(intervals), dtype=pl.UInt32, eager=True)
    order = among.arg_sort()
    ordered = among.gather(order)
    at = ordered.search_sorted(intervals).clip(upper_bound=len(among) - 1)
    return pl.select(pl.when(ordered.gather(at) == intervals).then(order.gather(at))).to_series()


def is_among(among: pl.DataFrame, rows: pl.DataFrame) -> pl.Series:
    return places_in(among["interval"], rows["interval"]).is_not_null()


def parted(rows: pl.DataFrame, wanted: pl.Series) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The wanted rows, and the others."""
    if not wanted.any():
        return rows.clear(), rows
    return (rows, rows.clear()) if wanted.all() else (rows.filter(wanted), rows.filter(~wanted))


def millionths(series: str) -> pl.Expr:
    return (pl.col(series) * 10**6).round().cast(pl.Int64, strict=False)
