"""Expands the NT schedules into the quarter-hours of a month."""

import polars as pl

from transforms.common.month import Month

_MINUTE, _START, _END = pl.col("minute"), pl.col("start"), pl.col("end")


def list_nt_quarters(month: Month, windows: pl.DataFrame) -> pl.DataFrame:
    """Return one row per `schedule`, `day` and wall-clock `minute` at which an NT interval starts.

    A window's `days` are the digits of its ISO weekdays, and its `start` and `end` are minutes
    since midnight. If it doesn't end after it starts, it covers both ends of the day.
    """
    days = pl.select(day=pl.date_range(month.first_day, month.last_day))
    minutes = pl.select(minute=pl.int_range(0, 24 * 60, 15, dtype=pl.Int32))
    day = pl.col("day")
    after, before = _MINUTE >= _START, _MINUTE < _END
    return (
        windows.lazy()
        .join(days.lazy(), how="cross")
        .filter(
            pl.col("days").str.contains(day.dt.weekday().cast(pl.String), literal=True),
            (day >= pl.col("valid_from")).fill_null(True),
            (day <= pl.col("valid_to")).fill_null(True),
        )
        .select("schedule", "day", "start", "end")
        .join(minutes.lazy(), how="cross")
        .filter(pl.when(_START < _END).then(after & before).otherwise(after | before))
        .select("schedule", "day", "minute")
        .unique()
        .collect()
    )
