"""Spans: the part of one contract row that lies in one month under one decision."""

import polars as pl

from tariffs.book import Book
from transforms.basics.month import Month, days_from
from transforms.contracts.periods import ACCOUNT

DAYS = days_from(pl.col("period_from"), pl.col("period_to"))


def spans_in(month: Month, periods: pl.DataFrame, book: Book) -> pl.DataFrame:
    """One row per `span`, in order of point and time, with all that the contract decides."""
    return (
        periods.filter(month.overlaps("starts", "ends"))
        .with_row_index("span")
        .with_columns(
            period_from=pl.col("starts").clip(lower_bound=month.first_day),
            period_to=pl.col("ends").clip(upper_bound=month.last_day),
            month_days=pl.lit(month.days, pl.Int32),
            rate=book.rate_name,
            currency=book.term("decision.currency"),
        )
        .with_columns(days=DAYS)
        .pipe(with_share, book)
        .pipe(with_scope, book)
    )


def with_share(spans: pl.DataFrame, book: Book) -> pl.DataFrame:
    """A part month's share of the monthly charges, as a fraction.

    A customer whose spans fill the month pays by the month's own days under every decision, so
    that a change of terms never costs more than a month.
    """
    days, month_days = pl.col("days"), pl.col("month_days")
    year = book.term("part_month.days_in_year")
    whole = days == month_days
    by_month = year.is_null() | (days.sum().over(ACCOUNT) == month_days)
    return spans.with_columns(
        share_numerator=pl.when(whole).then(1).when(by_month).then(days).otherwise(days * 12),
        share_denominator=pl.when(whole).then(1).when(by_month).then(month_days).otherwise(year),
    )


def with_scope(spans: pl.DataFrame, book: Book) -> pl.DataFrame:
    """Which of the charges that need an interval meter apply."""
    interval = pl.col("metering") == "interval"
    mrk = pl.col("mrk_kw")
    rk_or_mrk = pl.when(pl.col("rk_kw") > 0).then("rk_kw").otherwise(mrk)
    reactive = interval & ~(pl.col("trial") & book.term("trial.reactive_charges").eq_missing(False))
    return spans.with_columns(
        two_bands=book.has("distribution_nt"),
        overruns_apply=(interval & (mrk >= book.term("overruns.from_mrk_kw"))).fill_null(False),
        pays_capacitive=reactive & book.has("capacitive"),
        assessed=reactive
        & book.has("power_factor")
        & (mrk >= book.term("power_factor.from_mrk_kw")).fill_null(True)
        & (rk_or_mrk > book.term("power_factor.above_rk_kw")).fill_null(True),
    )
