"""Applies the rules for producers and storage: which RK they pay for, and their small offtake.

1. A point pays for its export RK in place of its offtake RK, if the export RK is the higher.
2. A `producer` pays no cos φ surcharge in a month in which its offtake is small: less than its RK
   would deliver in the decision's percentage of 720 hours. A battery that only stores is none.

Example: at 5 %, an RK of 100 kW has a small offtake below 100 kW × 36 h = 3,600 kWh.
"""

import polars as pl

from tariffs.book import Book
from transforms.common.money import percent_of
from transforms.contracts.periods import ACCOUNT

_HOURS_A_MONTH = 720


def small_offtake_hours(book: Book) -> pl.Expr:
    """Return the hours which, times its RK, give a producer's limit for a small offtake."""
    percent = pl.when("producer").then(book.term("power_factor.producer_from_percent"))
    return percent_of(pl.lit(_HOURS_A_MONTH), percent)


def with_producer_terms(spans: pl.DataFrame, book: Book) -> pl.DataFrame:
    """Add the flags `pays_export` and `small_offtake`, and the figures that decide them.

    Those are `offtake_rk_kw`, `month_kwh` (of the account's whole month) and `small_offtake_kwh`.
    """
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
