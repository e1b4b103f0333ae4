"""Finds how far back a point's contract rows can affect its bill for a month.

A faulty row holds the point only if it lies within that range.
"""

import polars as pl

from tariffs.book import FIRST_DAY
from transforms.common.month import Month
from transforms.contracts.periods import ACCOUNT
from transforms.contracts.rollover import IN_TRACTION

_SETS_OWN_RK = (pl.col("contract_rk_kw").is_not_null() | IN_TRACTION) & ~pl.col("trial")


def find_lookback_starts(
    month: Month, spans: pl.DataFrame, periods: pl.DataFrame, readings: pl.DataFrame
) -> pl.DataFrame:
    """Return one row per point whose bill looks back, with the first day that matters as `since`.

    A rolled-over RK or a trial looks back to the last RK that was agreed before the month. A
    reading looks back to its first day.
    """
    looking_back = spans.filter("reserves", ~_SETS_OWN_RK).select(ACCOUNT)
    last_agreed = pl.col("starts").filter(_SETS_OWN_RK, pl.col("starts") < month.first_day).max()
    first_days = [
        periods.join(looking_back, on=ACCOUNT, how="semi")
        .group_by(ACCOUNT)
        .agg(since=last_agreed.fill_null(FIRST_DAY))
        .drop("customer_id"),
        readings.select("point_id", since="read_from"),
    ]
    return pl.concat(first_days).group_by("point_id").min()


def with_lookback_start(rows: pl.DataFrame, month: Month, lookback: pl.DataFrame) -> pl.DataFrame:
    """Add `since`, the first day that affects the bill of each row's point in this month.

    A row with no readable `point_id` could belong to any point, so all its days count.
    """
    since = pl.min_horizontal("since", pl.lit(month.first_day))
    return rows.join(lookback, on="point_id", how="left", maintain_order="left").with_columns(
        since=pl.when(pl.col("point_id").is_null()).then(FIRST_DAY).otherwise(since)
    )
