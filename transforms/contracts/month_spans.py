"""Builds spans. A span is the part of one period that lies in one month."""

import polars as pl

from tariffs.book import Book
from transforms.common.money import percent_of
from transforms.common.month import Month, count_days
from transforms.contracts.periods import ACCOUNT

DAYS = count_days(pl.col("period_from"), pl.col("period_to"))


def cut_spans(month: Month, periods: pl.DataFrame, book: Book) -> pl.DataFrame:
    """Return one row per `span` of the month, by point and time, with all its contract terms.

    A span runs for `days` days, from `period_from` to `period_to`.
    """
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
        .pipe(with_month_share, book)
        .pipe(with_applicable_charges, book)
    )


def with_month_share(spans: pl.DataFrame, book: Book) -> pl.DataFrame:
    """Add the share of the monthly charges that a span pays, as a fraction.

    Ten days of January have a `share_numerator` and `share_denominator` of 10 / 31, or of
    120 / 365 if the decision counts by the year. An account whose spans fill the month always pays
    by the month's own days, so that a change of terms never costs more than one month.
    """
    days, month_days = pl.col("days"), pl.col("month_days")
    days_in_year = book.term("part_month.days_in_year")
    is_whole_month = days == month_days
    by_month = days_in_year.is_null() | (days.sum().over(ACCOUNT) == month_days)
    return spans.with_columns(
        share_numerator=pl.when(is_whole_month)
        .then(1)
        .when(by_month)
        .then(days)
        .otherwise(days * 12),
        share_denominator=pl.when(is_whole_month)
        .then(1)
        .when(by_month)
        .then(month_days)
        .otherwise(days_in_year),
    )


def with_applicable_charges(spans: pl.DataFrame, book: Book) -> pl.DataFrame:
    """Add flags for the charges that apply to a span, and a producer's export RK.

    The flags are `two_bands`, `overruns_apply`, `export_overruns_apply`, `pays_capacitive` and
    `assessed` (for the cos φ surcharge). All but the first need an interval meter. The export RK
    is in `export_rk_kw` and `export_rk_percent`.
    """
    interval = pl.col("metering") == "interval"
    rk, mrk = pl.col("rk_kw"), pl.col("mrk_kw")
    rk_or_mrk = pl.when(rk > 0).then(rk).otherwise(mrk)
    spared_by_trial = pl.col("trial") & book.term("trial.reactive_charges").eq_missing(False)
    pays_reactive = interval & ~spared_by_trial & ~pl.col("vulnerable")
    from_mrk = book.term("power_factor.from_mrk_kw")
    above_rk = book.term("power_factor.above_rk_kw")
    # An RK that is agreed with no MRK on record can still be overrun.
    mrk_large_enough = pl.coalesce(mrk, rk * 0) >= book.term("overruns.from_mrk_kw")
    # A household's rate knows no offtake MRK, and its export fine needs none.
    needs_no_mrk = book.term("overruns.export.price").is_not_null() & (
        book.term("overruns.from_mrk_kw") == 0
    )
    may_be_fined = interval & mrk_large_enough.fill_null(False)
    export_percent = pl.when(pl.col("export_mrk_kw") > 0, ~pl.col("export_capacity_exempt")).then(
        book.term("export_capacity.mrk_percent")
    )
    assessed = (
        pays_reactive
        & book.has("power_factor")
        & (mrk >= from_mrk).fill_null(from_mrk.is_null())
        & (rk_or_mrk > above_rk).fill_null(above_rk.is_null())
    )
    return spans.with_columns(
        two_bands=book.has("distribution_nt"),
        overruns_apply=may_be_fined & book.has("overruns.mrk"),
        export_overruns_apply=(may_be_fined | (interval & needs_no_mrk))
        & book.has("overruns.export"),
        pays_capacitive=pays_reactive & book.has("capacitive"),
        assessed=assessed,
        export_rk_percent=export_percent,
        export_rk_kw=percent_of(pl.col("export_mrk_kw"), export_percent),
    )
