"""Spans: the part of one contract row that lies in one month under one decision."""

import polars as pl

from tariffs.book import Book
from transforms.common.money import percent_of
from transforms.common.month import Month, count_days
from transforms.contracts.periods import ACCOUNT

DAYS = count_days(pl.col("period_from"), pl.col("period_to"))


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
    """Which of the charges that need an interval meter apply, and a producer's export RK."""
    interval = pl.col("metering") == "interval"
    rk, mrk = pl.col("rk_kw"), pl.col("mrk_kw")
    rk_or_mrk = pl.when(rk > 0).then(rk).otherwise(mrk)
    spared = pl.col("trial") & book.term("trial.reactive_charges").eq_missing(False)
    reactive = interval & ~spared & ~pl.col("vulnerable")
    from_mrk, above_rk = (book.term(f"power_factor.{it}_kw") for it in ("from_mrk", "above_rk"))
    # An RK that is agreed with no MRK on record can still be overrun.
    limited = pl.coalesce(mrk, rk * 0) >= book.term("overruns.from_mrk_kw")
    export_percent = pl.when(pl.col("export_mrk_kw") > 0, ~pl.col("export_capacity_exempt")).then(
        book.term("export_capacity.mrk_percent")
    )
    return spans.with_columns(
        two_bands=book.has("distribution_nt"),
        overruns_apply=(interval & limited).fill_null(False),
        pays_capacitive=reactive & book.has("capacitive"),
        assessed=reactive
        & book.has("power_factor")
        & (mrk >= from_mrk).fill_null(from_mrk.is_null())
        & (rk_or_mrk > above_rk).fill_null(above_rk.is_null()),
        export_rk_percent=export_percent,
        export_rk_kw=percent_of(pl.col("export_mrk_kw"), export_percent),
    )
