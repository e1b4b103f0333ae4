"""Arrangements that the decisions limit in time: trials and temporary offtake."""

from collections.abc import Iterator

import polars as pl

from schemas.findings import Warned
from tariffs.book import Book
from transforms.checks.changes import unchanged_since
from transforms.common.findings import make_findings
from transforms.common.month import Month, count_days, month_number

_SINCE = pl.col("since")


def duration_warnings(month: Month, periods: pl.DataFrame, book: Book) -> Iterator[pl.DataFrame]:
    trials = _runs(month, periods, pl.col("trial") & book.has("trial")).with_columns(
        length=month_number(pl.lit(month.first_day)) - month_number(_SINCE) + 1,
        usual=book.term("trial.months"),
        extended=book.term("trial.extended_months"),
        clause=book.term("trial.clause"),
    )
    length, extended = pl.col("length"), pl.col("extended")
    lasts = "The trial from {since} is in its month {length}, and {decision} ({clause}) allows "
    yield make_findings(
        trials.filter(length > pl.col("usual"), (length <= extended).fill_null(True)),
        Warned.TRIAL_TOO_LONG,
        lasts + "{usual}. Check that it was extended, or end it.",
    )
    yield make_findings(
        trials.filter(length > extended),
        Warned.TRIAL_PAST_EXTENSION,
        lasts + "{extended} even when extended. End it, and enter an RK.",
    )

    stays = _runs(month, periods, book.has("temporary")).with_columns(
        length=count_days(_SINCE, pl.col("ends").clip(upper_bound=month.last_day)),
        days=book.term("temporary.days"),
        times=book.term("temporary.times_a_year"),
        clause=book.term("temporary.clause"),
    )
    yield make_findings(
        stays.filter(length > pl.col("days")),
        Warned.TEMPORARY_TOO_LONG,
        "Temporary offtake from {since} has lasted {length} days, and {decision} ({clause}) "
        "allows {days}. End it, or move the point to a lasting rate.",
    )
    yield make_findings(
        stays.filter(pl.col("nth_this_year") > pl.col("times"), _SINCE >= month.first_day),
        Warned.TEMPORARY_TOO_OFTEN,
        "Temporary offtake from {since} is number {nth_this_year} this year, and {decision} "
        "({clause}) allows {times}. Move the point to a lasting rate.",
    )


def _runs(month: Month, periods: pl.DataFrame, during: pl.Expr) -> pl.DataFrame:
    """The last period of each unbroken run that reaches into the month."""
    return (
        periods.filter(during)
        .with_columns(since=unchanged_since(pl.col("point_id")))
        .unique(["point_id", "since"], keep="last", maintain_order=True)
        .with_columns(nth_this_year=_SINCE.cum_count().over("point_id", _SINCE.dt.year()))
        .filter(month.overlaps("starts", "ends"))
    )
