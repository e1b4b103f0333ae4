"""Finds flat lines: whole days of zeros, or of one value, where the load otherwise varies."""

from collections.abc import Iterator

import polars as pl

from schemas.findings import Warned
from schemas.settings import Thresholds
from transforms.anomalies.monthly_usage import MAY_IDLE
from transforms.anomalies.spikes_and_dials import select_account_days, to_date
from transforms.common.findings import make_findings
from transforms.common.money import MILLION
from transforms.common.month import Month

_MOST, _LEAST, _ACTIVE = pl.col("most"), pl.col("least"), pl.col("active")
_DAY, _LEVEL = pl.col("day"), pl.col("level")
_IS_FLAT = _MOST == _LEAST
# A day varies if it is more than one hour's swing away from both its lowest and its highest value.
# So a steady load with one unusual hour doesn't.
_ONE_HOUR_SWING = 4 * (_MOST - _LEAST)
_VARIES = (_ACTIVE - _LEAST * pl.col("intervals") > _ONE_HOUR_SWING) & (
    _MOST * pl.col("intervals") - _ACTIVE > _ONE_HOUR_SWING
)
_HABIT_RUNS = 3
_OCCASIONAL_SHARE = 0.15


def check_flat_lines(
    month: Month,
    usage: pl.DataFrame,
    days: pl.DataFrame,
    accounts: pl.DataFrame,
    thresholds: Thresholds,
) -> Iterator[pl.DataFrame]:
    """Yield doubts for runs of flat days: zeros, or a frozen value.

    The more usual it is for the point to rest at that value, the longer a run must be. A value that
    is the point's usual daily minimum needs `still_days_at_rest` days, one that recurs like a
    weekend needs `still_days_by_habit`, and any other needs `still_days`.
    """
    suspects = usage.filter(pl.col("still_days") > 0, pl.col("top") > pl.col("bottom"))
    if suspects.is_empty():
        return
    their_days = select_account_days(suspects, days, accounts)
    other_days = their_days.group_by("account").agg(
        varying=_VARIES.sum(),
        floor=_LEAST.filter(~_IS_FLAT).quantile(0.5, "lower"),
        in_use=_ACTIVE.filter(~_IS_FLAT).sum()
        / (_MOST * pl.col("intervals")).filter(~_IS_FLAT).sum(),
    )
    at_floor = (_LEVEL == pl.col("floor")).fill_null(False)
    # Like a car charger, which may be unused for any number of days and is only used briefly.
    occasional = at_floor & (pl.col("in_use") < _OCCASIONAL_SHARE)
    habit = pl.col("weekly") | (at_floor & (pl.col("runs") >= _HABIT_RUNS))
    min_length = (
        pl.when(habit).then(thresholds.still_days_by_habit)
        .when(at_floor).then(thresholds.still_days_at_rest)
        .otherwise(thresholds.still_days)
    )  # fmt: skip
    too_long = (
        _find_longest_runs(their_days)
        .join(other_days, on="account")
        .filter(pl.col("length") >= min_length, ~occasional)
        .join(suspects, on="account")
        .with_columns(
            first=to_date(month, pl.col("first")),
            last=to_date(month, pl.col("first") + pl.col("length") - 1),
        )
    )
    yield make_findings(
        too_long.filter(_LEVEL == 0, ~MAY_IDLE),
        Warned.DOUBTFUL_ZEROS,
        "Every value is 0 from {first} to {last}, on {still} of {days} days in all: a meter that "
        "stopped, or an export padded with zeros? Import the true values, or mark these missing.",
    )
    yield make_findings(
        too_long.filter(_LEVEL > 0, pl.col("varying") > 0)
        .sort("account", "length", "first", descending=[False, True, False])
        .unique("account", keep="first"),
        Warned.DOUBTFUL_FROZEN,
        "Every value is {kwh} kWh from {first} to {last}, though the load varies on other days: a "
        "frozen meter, or a filled-in gap? Import the true values, or mark these estimated.",
        kwh=(_LEVEL.cast(pl.Decimal(38, 6)) / MILLION),
    )


def _find_longest_runs(days: pl.DataFrame) -> pl.DataFrame:
    """Return one row per account and `level`, the value of its flat days, with the longest run.

    That run starts on day `first` and has `length` days. `still` counts all flat days at the level,
    `runs` their runs, and `weekly` says whether two runs start or end on the same weekday.
    """
    keys = ["account", "level"]
    flat_days = (
        days.filter(_IS_FLAT, estimated=0)
        .select("account", level="most", day=_DAY.cast(pl.Int32))
        .sort(*keys, "day")
    )
    # Consecutive days have the same difference between their day and their row number.
    runs = (
        flat_days.group_by(*keys, run=_DAY - pl.int_range(pl.len()))
        .agg(first=_DAY.min(), length=pl.len().cast(pl.Int32))
        .sort("first")
    )
    first, length = pl.col("first"), pl.col("length")
    # A weekend ends on the same weekday even if a holiday makes it start early.
    same_weekday = ((first + length) % 7).unique_counts().max()
    same_start = (first % 7).unique_counts().max()
    return runs.group_by(keys).agg(
        first=first.filter(length == length.max()).min(),
        length=length.max(),
        still=length.sum(),
        runs=pl.len(),
        weekly=pl.max_horizontal(same_weekday, same_start) >= 2,
    )
