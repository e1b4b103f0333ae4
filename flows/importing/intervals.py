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


def parted(rows: pl.DataFrame, wanted: pl.Series) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The wanted rows, and the others."""
    return (rows.filter(wanted), rows.filter(~wanted)) if wanted.any() else (rows.clear(), rows)


def millionths(series: str) -> pl.Expr:
    return (pl.col(series) * 10**6).round().cast(pl.Int64, strict=False)
