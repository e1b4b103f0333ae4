"""Picks rows by runs: a `point_id` and its slots from `first` up to `end`."""

import polars as pl

from transforms.basics.month import Month
from transforms.metering.placement import STAMP

INTERVAL_HASH = pl.col("point_id").hash() ^ STAMP.hash(1)


def slots_in(runs: pl.DataFrame) -> int:
    return int((runs["end"] - runs["first"]).cast(pl.Int64).sum())


def stamps_in(runs: pl.DataFrame, month: Month) -> pl.Series:
    """The quarter-hours that lie in any of the runs."""
    begun, ended = (
        pl.lit(runs[it].sort()).search_sorted(pl.col("slot").cast(pl.Int32), side="right")
        for it in ("first", "end")
    )
    return month.quarter_hours().filter(begun > ended)["interval_start"]


def lies_in(runs: pl.DataFrame, month: Month) -> pl.Expr:
    """Whether a row's interval is one of the runs', by its hash."""
    starts = pl.lit(month.quarter_hours()["interval_start"])
    hashes = (
        runs.select("point_id", slot=pl.int_ranges("first", "end", dtype=pl.UInt32))
        .explode("slot")
        .with_columns(interval_start=starts.gather("slot"))
        .select(INTERVAL_HASH)
    )
    return INTERVAL_HASH.is_in(hashes.to_series().implode())
