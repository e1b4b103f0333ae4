"""Warns of trials and temporary offtake that last longer, or come more often, than allowed."""

from collections.abc import Iterator

import polars as pl

from schemas.findings import Warned
from tariffs.book import Book
from transforms.checks.term_changes import unchanged_since
from transforms.common.findings import make_findings
from transforms.common.month import Month, count_days, month_number

_SINCE = pl.col("since")


def check_durations(month: Month, periods: pl.DataFrame, book: Book) -> Iterator[pl.DataFrame]:
    """Yield warnings for a trial that is too long, and temporary offtake too long or too often."""
    if len(trials := periods.filter("trial", book.has("trial"))):
        yield from _check_trials(month, trials, book)
    if len(temporary := periods.filter(book.has("temporary"))):
        yield from _check_temporary_offtake(month, temporary, book)


def _check_trials(month: Month, periods: pl.DataFrame, book: Book) -> Iterator[pl.DataFrame]:
    """Yield warnings for trials that are too long. `periods` are those in a trial."""
    trials = _find_unbroken_runs(month, periods).with_columns(
        length=month_number(pl.lit(month.first_day)) - month_number(_SINCE) + 1,
        usual=book.term("trial.months"),
        extended=book.term("trial.extended_months"),
        clause=book.term("trial.clause"),
    )
    length, extended = pl.col("length"), pl.col("extended")
    message_start = (
        "The trial from {since} is in its month {length}, and {decision} ({clause}) allows "
    )
    yield make_findings(
        trials.filter(length > pl.col("usual"), (length <= extended).fill_null(True)),
        Warned.TRIAL_TOO_LONG,
        message_start + "{usual}. Check that it was extended, or end it.",
    )
    yield make_findings(
        trials.filter(length > extended),
        Warned.TRIAL_PAST_EXTENSION,
        message_start + "{extended} even when extended. End it, and enter an RK.",
    )


def _check_temporary_offtake(
    month: Month, periods: pl.DataFrame, book: Book
) -> Iterator[pl.DataFrame]:
    """Yield warnings for offtake too long or too often. `periods` are those on a temporary rate."""
    temporary = _find_unbroken_runs(month, periods).with_columns(
        length=count_days(_SINCE, pl.col("ends").clip(upper_bound=month.last_day)),
        days=book.term("temporary.days"),
        times=book.term("temporary.times_a_year"),
        clause=book.term("temporary.clause"),
    )
    yield make_findings(
        temporary.filter(pl.col("length") > pl.col("days")),
        Warned.TEMPORARY_TOO_LONG,
        "Temporary offtake from {since} has lasted {length} days, and {decision} ({clause}) "
        "allows {days}. End it, or move the point to a permanent rate.",
    )
    yield make_findings(
        temporary.filter(pl.col("nth_this_year") > pl.col("times"), _SINCE >= month.first_day),
        Warned.TEMPORARY_TOO_OFTEN,
        "Temporary offtake from {since} is number {nth_this_year} this year, and {decision} "
        "({clause}) allows {times}. Move the point to a permanent rate.",
    )


def _find_unbroken_runs(month: Month, periods: pl.DataFrame) -> pl.DataFrame:
    """Return the last period of each unbroken run of `periods` that touches the month.

    `since` is the run's first day, and `nth_this_year` its number among the point's in that year.
    """
    return (
        periods.with_columns(since=unchanged_since(pl.col("point_id")))
        .unique(["point_id", "since"], keep="last", maintain_order=True)
        .with_columns(nth_this_year=_SINCE.cum_count().over("point_id", _SINCE.dt.year()))
        .filter(month.overlaps("starts", "ends"))
    )
