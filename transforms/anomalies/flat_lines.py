"""Whole days of zeros, or of one value, at a point that otherwise varies."""

from collections.abc import Iterator

import polars as pl

from schemas.findings import Warned
from schemas.settings import Thresholds
from transforms.anomalies.monthly_usage import MAY_IDLE
from transforms.anomalies.spikes_and_dials import date_in, days_of
from transforms.common.findings import make_findings
from transforms.common.money import MILLION
from transforms.common.month import Month

_MOST, _LEAST, _ACTIVE = pl.col("most"), pl.col("least"), pl.col("active")
_DAY, _LEVEL = pl.col("day"), pl.col("level")
_STILL = _MOST == _LEAST
# A steady load with one odd hour doesn't vary.
_AN_HOUR = 4 * (_MOST - _LEAST)
_VARIES = (_ACTIVE - _LEAST * pl.col("intervals") > _AN_HOUR) & (
    _MOST * pl.col("intervals") - _ACTIVE > _AN_HOUR
)
_HABIT_RUNS = 3
_OCCASIONAL_SHARE = 0.15


def still_days(
    month: Month,
    usage: pl.DataFrame,
    days: pl.DataFrame,
    accounts: pl.DataFrame,
    thresholds: Thresholds,
) -> Iterator[pl.DataFrame]:
    """The more a point is known to rest at that value, the longer a run must be."""
    suspects = usage.filter(pl.col("still_days") > 0, pl.col("top") > pl.col("bottom"))
    theirs = days_of(suspects, days, accounts)
    otherwise = theirs.group_by("account").agg(
        varying=_VARIES.sum(),
        floor=_LEAST.filter(~_STILL).quantile(0.5, "lower"),
        in_use=_ACTIVE.filter(~_STILL).sum() / (_MOST * pl.col("intervals")).filter(~_STILL).sum(),
    )
    at_floor = (_LEVEL == pl.col("floor")).fill_null(False)
    # As a car charger is: unused for any number of days, and brief when it is used.
    occasional = at_floor & (pl.col("in_use") < _OCCASIONAL_SHARE)
    habit = pl.col("weekly") | at_floor & (pl.col("runs") >= _HABIT_RUNS)
    allowed = (
        pl.when(habit).then(thresholds.still_days_by_habit)
        .when(at_floor).then(thresholds.still_days_at_rest)
        .otherwise(thresholds.still_days)
    )  # fmt: skip
    long = (
        _longest_runs(theirs)
        .join(otherwise, on="account")
        .filter(pl.col("length") >= allowed, ~occasional)
        .join(suspects, on="account")
        .with_columns(
            first=date_in(month, pl.col("first")),
            last=date_in(month, pl.col("first") + pl.col("length") - 1),
        )
    )
    yield make_findings(
        long.filter(_LEVEL == 0, ~MAY_IDLE),
        Warned.DOUBTFUL_ZEROS,
        "Every value is 0 from {first} to {last}, on {still} of {days} days in all: a meter that "
        "stopped, or an export padded with zeros? Import the true values, or mark these missing.",
    )
    yield make_findings(
        long.filter(_LEVEL > 0, pl.col("varying") > 0)
        .sort("account", "length", "first", descending=[False, True, False])
        .unique("account", keep="first"),
        Warned.DOUBTFUL_FROZEN,
        "Every value is {kwh} kWh from {first} to {last}, though the load varies on other days: a "
        "frozen meter, or a filled-in gap? Import the true values, or mark these estimated.",
        kwh=(_LEVEL.cast(pl.Decimal(38, 6)) / MILLION),
    )


def _longest_runs(days: pl.DataFrame) -> pl.DataFrame:
    """One row per account and `level` at which whole days stand still."""
    keys = ["account", "level"]
    still = (
        days.filter(_STILL, estimated=0)
        .select("account", level="most", day=_DAY.cast(pl.Int32))
        .sort(*keys, "day")
    )
    runs = (
        still.group_by(*keys, run=_DAY - pl.int_range(pl.len()))
        .agg(first=_DAY.min(), length=pl.len().cast(pl.Int32))
        .sort("first")
    )
    first, length = pl.col("first"), pl.col("length")
    # Weekends end on one weekday, whenever a holiday makes them start.
    same_weekday = ((first + length) % 7).unique_counts().max()
    same_start = (first % 7).unique_counts().max()
    return runs.group_by(keys).agg(
        first=first.filter(length == length.max()).min(),
        length=length.max(),
        still=length.sum(),
        runs=pl.len(),
        weekly=pl.max_horizontal(same_weekday, same_start) >= 2,
    )
