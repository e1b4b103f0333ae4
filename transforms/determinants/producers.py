"""Producers and storage: which of their two RKs they pay for, and when tg φ spares them."""

import polars as pl

from tariffs.book import Book
from transforms.common.money import percent_of
from transforms.contracts.periods import ACCOUNT

_HOURS_A_MONTH = 720
_PRODUCES = pl.col("export_mrk_kw") > 0


def small_offtake_hours(book: Book) -> pl.Expr:
    """A producer's offtake is small below its RK for this many hours of a month."""
    percent = pl.when(_PRODUCES).then(book.term("power_factor.producer_from_percent"))
    return percent_of(pl.lit(_HOURS_A_MONTH), percent)


def with_producers_terms(spans: pl.DataFrame, book: Book) -> pl.DataFrame:
    """The export RK is paid for if it is the higher. The offtake is the customer's whole month."""
    rk = pl.coalesce("group_rk_kw", "trial_rk_kw", "rk_kw", 0)
    limit = pl.when("assessed").then(rk * small_offtake_hours(book))
    return spans.with_columns(
        offtake_rk_kw=pl.when(pl.coalesce("export_rk_kw", limit).is_not_null()).then(rk),
        pays_export=(pl.col("export_rk_kw") > rk).fill_null(False),
        month_kwh=pl.when(limit.is_not_null()).then(pl.col("billed_kwh").sum().over(ACCOUNT)),
        small_offtake_kwh=limit,
    ).with_columns(
        small_offtake=(pl.col("month_kwh") < pl.col("small_offtake_kwh")).fill_null(False)
    )
