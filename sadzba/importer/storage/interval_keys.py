"""Identifies a point's interval by one integer, on which millions of rows join and sort quickly."""

import polars as pl

from schemas.inputs import SERIES
from schemas.names import TIME_ZONE

VALUE_COLUMNS = (*SERIES, "band", "quality")
# An export may give any of these, and its rows say which in `has_active_kwh` and so on.
OPTIONAL_COLUMNS = (*SERIES, "band")
QUARTER_NUMBER = pl.col("interval_start").dt.epoch("s") // 900
# The key holds the point's categorical code, so it means nothing outside this process.
INTERVAL_KEY = (pl.col("point_id").to_physical().cast(pl.Int64) * 2**32 + QUARTER_NUMBER).alias(
    "interval"
)


def is_repeated(keys: pl.Series) -> pl.Series:
    """Return the same mask as `is_duplicated`, without the memory for a hash table of every key."""
    ordered = keys.sort()
    repeated = ordered.filter(ordered == ordered.shift())
    if repeated.is_empty():
        return pl.repeat(False, len(keys), eager=True)
    return keys.is_in(repeated.implode())


def find_indexes(keys: pl.Series, among: pl.Series) -> pl.Series:
    """Return each key's index in `among`, or null. A join would need several times the memory."""
    if among.is_empty() or keys.is_empty():
        return pl.repeat(None, len(keys), dtype=pl.UInt32, eager=True)
    order = among.arg_sort()
    ordered = among.gather(order)
    nearest = ordered.search_sorted(keys).clip(upper_bound=len(among) - 1)
    is_found = ordered.gather(nearest) == keys
    return pl.select(pl.when(is_found).then(order.gather(nearest))).to_series()


def has_interval_in(rows: pl.DataFrame, others: pl.DataFrame) -> pl.Series:
    """Return a mask of the rows whose `interval` is also in `others`."""
    return find_indexes(rows["interval"], among=others["interval"]).is_not_null()


def split_rows(rows: pl.DataFrame, mask: pl.Series) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the rows where the mask is true, and the others. Copy nothing if it is uniform."""
    if not mask.any():
        return rows.clear(), rows
    if mask.all():
        return rows, rows.clear()
    return rows.filter(mask), rows.filter(~mask)


def to_millionths(series: str) -> pl.Expr:
    """Convert a float column to whole millionths, which add up and compare exactly."""
    return (pl.col(series) * 10**6).round().cast(pl.Int64, strict=False)


def describe_first_interval(rows: pl.DataFrame) -> str:
    """Name the first of some profile rows by point and local time: "P at 2018-01-31 06:15"."""
    local_start = pl.col("interval_start").dt.convert_time_zone(TIME_ZONE)
    ordered = rows.select(pl.col("point_id").cast(pl.String), local_start).sort(pl.all())
    point, start = ordered.row(0)
    return f"{point} at {start:%Y-%m-%d %H:%M}"
