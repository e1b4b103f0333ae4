"""Finds spikes in a profile, and profiles that only rise because they hold a dial's values.

A large portfolio has tens of millions of days. One cheap aggregation picks the few accounts that
could fail a check, and only their days are looked at closely.
"""

import polars as pl

from schemas.findings import Warned
from schemas.settings import Thresholds
from transforms.anomalies.message_parts import format_figure, format_ratio
from transforms.anomalies.monthly_usage import MAY_IDLE
from transforms.common.findings import make_findings
from transforms.common.money import MILLION
from transforms.common.month import Month

_MOST, _LEAST = pl.col("most"), pl.col("least")
# The peak is compared with the third highest day, so that one spike can't hide a second.
_USUAL_RANK = 3
_FEWEST_DAYS = 7


def with_day_extremes(
    usage: pl.DataFrame, days: pl.DataFrame, accounts: pl.DataFrame
) -> pl.DataFrame:
    """Add a summary of each account's highest and lowest intervals, in millionths of a kWh.

    `top` and `bottom` are the month's extremes, and `tops` and `bottoms` the sums of each day's.
    `still_days` counts the days with one value throughout. `accounts` maps `span` to `account`.
    """
    by_span = (
        days.lazy()
        .group_by("span")
        .agg(
            top=_MOST.max(),
            bottom=_LEAST.min(),
            tops=_MOST.sum(),
            bottoms=_LEAST.sum(),
            still_days=(_MOST == _LEAST).sum(),
        )
    )
    extremes = (
        by_span.join(accounts.lazy(), on="span")
        .group_by("account")
        .agg(
            pl.col("top").max(),
            pl.col("bottom").min(),
            pl.col("tops", "bottoms", "still_days").sum(),
        )
    )
    return usage.join(extremes.collect(), on="account", how="left")


def select_account_days(
    chosen: pl.DataFrame, days: pl.DataFrame, accounts: pl.DataFrame
) -> pl.DataFrame:
    """Return the chosen accounts' rows of `days`, in order, each with its `account`."""
    spans = accounts.join(chosen, on="account", how="semi")
    their_days = (
        days.filter(pl.col("span").is_in(spans["span"].implode())) if len(spans) else days[:0]
    )
    return their_days.join(spans, on="span", maintain_order="left")


def to_date(month: Month, day: pl.Expr) -> pl.Expr:
    """Convert a day's number in the month to a date."""
    return pl.date(month.year, month.number, day)


def check_spikes(
    month: Month,
    usage: pl.DataFrame,
    days: pl.DataFrame,
    accounts: pl.DataFrame,
    thresholds: Thresholds,
) -> pl.DataFrame:
    """Return doubts for the peaks that are several times that of the account's third highest day.

    A kettle and an oven make a spike in a home, so a small spike counts only if it overruns RK.
    """
    top, peak, higher_days = pl.col("top"), pl.col("peak_kw"), _USUAL_RANK - 1
    # The third highest day is at least the mean of the days other than the two highest.
    usual_at_least = (pl.col("tops") - higher_days * top) / (pl.col("days") - higher_days)
    suspects = usage.filter(
        pl.col("days") >= _FEWEST_DAYS,
        top > thresholds.spike_times * usual_at_least,
        ((peak > thresholds.spike_kw) & ~MAY_IDLE) | (peak > pl.col("rk_kw")),
    )
    tops = (
        select_account_days(suspects, days, accounts)
        .group_by("account")
        .agg(
            usual=_MOST.top_k(_USUAL_RANK).min() * 4 / MILLION,
            day=pl.col("day").filter(_MOST == _MOST.max()).min(),
        )
    )
    usual = pl.col("usual")
    return make_findings(
        suspects.join(tops, on="account").filter(usual > 0, peak > thresholds.spike_times * usual),
        Warned.DOUBTFUL_SPIKE,
        "The peak of {peak} kW on {date} is {times} × the {kw} kW of the third highest day: an "
        "error code, or the energy of an outage put into one interval? Fix the profile.",
        peak=format_figure(peak),
        date=to_date(month, pl.col("day")),
        times=format_ratio(peak / usual),
        kw=format_figure(usual),
    )


def check_dial_values(
    usage: pl.DataFrame, days: pl.DataFrame, accounts: pl.DataFrame
) -> pl.DataFrame:
    """Return doubts for the profiles that rise from day to day, as the values of a dial do.

    A dial starts each day where the day before ended. It may go back once, when the meter is
    replaced.
    """
    top, bottom = pl.col("top"), pl.col("bottom")
    # A dial's daily ranges add up to about the month's range, and a load's to many times that.
    suspects = usage.filter(top > bottom, pl.col("tops") - pl.col("bottoms") <= 2 * (top - bottom))
    before = _MOST.shift()
    steps = (
        select_account_days(suspects, days, accounts)
        .group_by("account")
        .agg(falls=(_LEAST < before).sum(), rises=((_LEAST >= before) & (_MOST > _LEAST)).sum())
    )
    rises, falls = pl.col("rises"), pl.col("falls")
    return make_findings(
        suspects.join(steps, on="account").filter(
            falls <= pl.when(pl.col("days") >= _FEWEST_DAYS).then(2).otherwise(0),
            rises > pl.col("days") / 3,
            rises > 1,
        ),
        Warned.DOUBTFUL_RISING,
        "The values rise from day to day, from {first} to {last} kWh a quarter-hour: a dial's "
        "values, read as energy? Import their differences.",
        first=format_figure(bottom / MILLION),
        last=format_figure(top / MILLION),
    )
