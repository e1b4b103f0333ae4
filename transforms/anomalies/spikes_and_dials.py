"""The shape of a month's days: a spike, and a series that only rises.

A large portfolio has tens of millions of days. One lean pass picks the few accounts that a test
could possibly fail, and only their days are looked at closely.
"""

import polars as pl

from schemas.findings import Warned
from schemas.settings import Thresholds
from transforms.anomalies.message_parts import figure, times
from transforms.anomalies.monthly_usage import MAY_IDLE
from transforms.common.findings import make_findings
from transforms.common.money import MILLION
from transforms.common.month import Month

_MOST, _LEAST = pl.col("most"), pl.col("least")
# A peak is held against the third highest day, so that two spikes don't vouch for each other.
_USUAL_RANK = 3
_FEWEST_DAYS = 7


def with_outline(usage: pl.DataFrame, days: pl.DataFrame, accounts: pl.DataFrame) -> pl.DataFrame:
    """`accounts` gives each `span` its `account`."""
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
    outlines = (
        by_span.join(accounts.lazy(), on="span")
        .group_by("account")
        .agg(
            pl.col("top").max(),
            pl.col("bottom").min(),
            pl.col("tops", "bottoms", "still_days").sum(),
        )
    )
    return usage.join(outlines.collect(), on="account", how="left")


def days_of(chosen: pl.DataFrame, days: pl.DataFrame, accounts: pl.DataFrame) -> pl.DataFrame:
    """The chosen accounts' days, in order."""
    spans = accounts.join(chosen, on="account", how="semi")
    theirs = days.filter(pl.col("span").is_in(spans["span"].implode())) if len(spans) else days[:0]
    return theirs.join(spans, on="span", maintain_order="left")


def date_in(month: Month, day: pl.Expr) -> pl.Expr:
    return pl.date(month.year, month.number, day)


def spikes(
    month: Month,
    usage: pl.DataFrame,
    days: pl.DataFrame,
    accounts: pl.DataFrame,
    thresholds: Thresholds,
) -> pl.DataFrame:
    """A kettle and an oven make a spike in a flat, so a small one counts only if it overruns."""
    top, peak, others = pl.col("top"), pl.col("peak_kw"), _USUAL_RANK - 1
    # The usual day's top is at least the mean of all but the highest.
    at_least = (pl.col("tops") - others * top) / (pl.col("days") - others)
    suspects = usage.filter(
        pl.col("days") >= _FEWEST_DAYS,
        top > thresholds.spike_times * at_least,
        (peak > thresholds.spike_kw) & ~MAY_IDLE | (peak > pl.col("rk_kw")),
    )
    tops = (
        days_of(suspects, days, accounts)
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
        "error code, or the energy of an outage put into one interval? Mend the profile.",
        peak=figure(peak),
        date=date_in(month, pl.col("day")),
        times=times(peak / usual),
        kw=figure(usual),
    )


def rising_series(usage: pl.DataFrame, days: pl.DataFrame, accounts: pl.DataFrame) -> pl.DataFrame:
    """A dial starts each day where the last ended. It may go back once, at a change of meter."""
    top, bottom = pl.col("top"), pl.col("bottom")
    suspects = usage.filter(top > bottom, pl.col("tops") - pl.col("bottoms") <= 2 * (top - bottom))
    before = _MOST.shift()
    steps = (
        days_of(suspects, days, accounts)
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
        first=figure(bottom / MILLION),
        last=figure(top / MILLION),
    )
