"""How far into a point's past its bill for a month reaches."""

import polars as pl

from tariffs.book import FIRST_DAY
from transforms.common.month import Month
from transforms.contracts.periods import ACCOUNT
from transforms.contracts.rollover import IN_TRACTION

_AGREED = (pl.col("contract_rk_kw").is_not_null() | IN_TRACTION) & ~pl.col("trial")


def reach_of(
    month: Month, spans: pl.DataFrame, periods: pl.DataFrame, readings: pl.DataFrame
) -> pl.DataFrame:
    """The first day, `since`, that matters to each point that looks back at all.

    A rollover or a trial goes back to the last RK agreed before the month; a reading, to its start.
    """
    looking_back = spans.filter("reserves", ~_AGREED).select(ACCOUNT)
    last_agreed = pl.col("starts").filter(_AGREED, pl.col("starts") < month.first_day).max()
    days = [
        periods.join(looking_back, on=ACCOUNT, how="semi")
        .group_by(ACCOUNT)
        .agg(since=last_agreed.fill_null(FIRST_DAY))
        .drop("customer_id"),
        readings.select("point_id", since="read_from"),
    ]
    return pl.concat(days).group_by("point_id").min()


def with_since(rows: pl.DataFrame, month: Month, reach: pl.DataFrame) -> pl.DataFrame:
    """A row with no readable point may be anyone's, however old."""
    since = pl.min_horizontal("since", pl.lit(month.first_day))
    return rows.join(reach, on="point_id", how="left", maintain_order="left").with_columns(
        since=pl.when(pl.col("point_id").is_null()).then(FIRST_DAY).otherwise(since)
    )
