"""Takes copies and older revisions back off the sums, from the repeated intervals alone."""

import polars as pl

from transforms.month import Month
from transforms.profiles.layout import Layout
from transforms.profiles.records import is_newest
from transforms.profiles.sums import exchanged, first_pass

_STAMP = pl.col("interval_start")


def stamps_in(runs: pl.DataFrame, month: Month) -> pl.Series:
    """The quarter-hours that lie in any of the runs."""
    begun, ended = (
        pl.lit(runs[it].sort()).search_sorted(pl.col("slot").cast(pl.Int32), side="right")
        for it in ("first", "end")
    )
    return month.quarter_hours().filter(begun > ended)["interval_start"]


def rows_in(runs: pl.DataFrame, rows: pl.DataFrame, month: Month) -> pl.DataFrame:
    """The rows that lie in a run of their own point."""
    starts = pl.lit(month.quarter_hours()["interval_start"])
    bounds = runs.select(
        "point_id", since=starts.gather("first"), until=starts.gather(pl.col("end") - 1)
    )
    within = rows.join(bounds, on="point_id").filter(_STAMP.is_between("since", "until"))
    return within.select(rows.columns)


def counted_once(total: pl.DataFrame, rows: pl.DataFrame, layout: Layout) -> pl.DataFrame:
    """`rows` are all the rows of some intervals. Those in conflict stay, and fail the proof."""
    newest = rows.filter(is_newest()).unique()
    old, new = (first_pass(it.lazy(), layout).collect() for it in (rows, newest))
    return exchanged(total, old, new)
