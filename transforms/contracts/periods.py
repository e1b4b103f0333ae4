"""Cuts contract rows wherever the decision in force changes."""

from datetime import date

import polars as pl

from tariffs.book import FIRST_DAY, LAST_DAY, Book
from transforms.common.month import Month
from transforms.contracts.low_voltage import with_breaker, with_nn_limits
from transforms.contracts.rollover import with_reserved_capacity

ACCOUNT = ("point_id", "customer_id")


def periods_until(month: Month, contracts: pl.DataFrame, book: Book) -> pl.DataFrame:
    """The points with a contract in the month, and all their past.

    Rollover and the limits on changes look back.
    """
    in_month = contracts.filter(month.overlaps("valid_from", "valid_to"))
    theirs = contracts.filter(pl.col("point_id").is_in(in_month["point_id"].implode()))
    return periods_of(theirs, book, month.last_day)


def periods_of(contracts: pl.DataFrame, book: Book, begun_by: date = LAST_DAY) -> pl.DataFrame:
    """One row per contract row and decision, from `starts` to `ends`, by point and time."""
    periods = (
        contracts.lazy()
        .rename({name: f"contract_{name}" for name in ("rate", "rk_kw", "rk_type", "mrk_kw")})
        .join(book.calendar.lazy(), on="operator", how="left")
        .with_columns(
            operator_known=pl.col("starts").is_not_null(),
            starts=pl.max_horizontal("valid_from", "starts", pl.lit(FIRST_DAY)),
            ends=pl.min_horizontal("valid_to", "ends", pl.lit(LAST_DAY)),
        )
        .filter(pl.col("starts") <= pl.col("ends"), pl.col("starts") <= begun_by)
        .sort("point_id", "starts", "ends", "customer_id")
        .collect()
    )
    return with_terms(periods, book)


def with_terms(periods: pl.DataFrame, book: Book) -> pl.DataFrame:
    """Sets the `rk_kw`, `rk_type` and `mrk_kw` in force, from the row's own `contract_*`.

    With no decision or no such rate, `rate_index` is null.
    """
    rates = book.rates.rename({"rate": "contract_rate"})
    return (
        periods.drop("rate_index", strict=False)
        .join(rates, on=["decision", "contract_rate"], how="left", maintain_order="left")
        .with_columns(_defaults(book))
        .pipe(with_breaker, book)
        .pipe(with_nn_limits, book)
        .pipe(with_reserved_capacity, book)
    )


def _defaults(book: Book) -> list[pl.Expr]:
    loss = pl.col("transformer_loss_pct")
    metering = pl.col("metering").fill_null("interval")
    return [
        pl.col(pl.Boolean).fill_null(False),
        pl.col("phases").fill_null(3),
        pl.when(book.term("unmetered"))
        .then(pl.lit("unmetered"))
        .otherwise(metering)
        .alias("metering"),
        # Where the rate knows no transformer losses, 0 says the same as an empty cell.
        pl.when(book.has("transformer_loss") | (loss != 0)).then(loss),
    ]
