"""Builds periods, by cutting contract rows wherever the price decision in force changes."""

from datetime import date

import polars as pl

from tariffs.book import FIRST_DAY, LAST_DAY, Book
from transforms.common.month import Month
from transforms.contracts.low_voltage import with_breaker, with_nn_limits
from transforms.contracts.rollover import with_reserved_capacity

ACCOUNT = ("point_id", "customer_id")


def build_periods_until(month: Month, contracts: pl.DataFrame, book: Book) -> pl.DataFrame:
    """Return the periods, up to the month's end, of the points that have a contract in the month.

    Earlier periods are included because RK rolls over from them, and because the limits on
    changes count from them.
    """
    in_month = contracts.filter(month.overlaps("valid_from", "valid_to"))
    their_contracts = contracts.filter(pl.col("point_id").is_in(in_month["point_id"].implode()))
    return build_periods(their_contracts, book, month.last_day)


def build_periods(contracts: pl.DataFrame, book: Book, begun_by: date = LAST_DAY) -> pl.DataFrame:
    """Return one row per contract row and decision, from `starts` to `ends`, by point and time.

    The contract's own rate, RK, RK type and MRK are kept in columns that start with `contract_`.
    Periods that start after `begun_by` are left out.
    """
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
    """Add `rate_index` and the `rk_kw`, `rk_type` and `mrk_kw` in force, from `contract_*`.

    `rate_index` is null where no decision is in force, or where it has no such rate.
    """
    rates = book.rates.rename({"rate": "contract_rate"})
    return (
        periods.drop("rate_index", strict=False)
        .join(rates, on=["decision", "contract_rate"], how="left", maintain_order="left")
        .with_columns(_fill_defaults(book))
        .pipe(with_breaker, book)
        .pipe(with_nn_limits, book)
        .pipe(with_reserved_capacity, book)
    )


def _fill_defaults(book: Book) -> list[pl.Expr]:
    """Return the expressions that give empty contract cells their default values."""
    loss = pl.col("transformer_loss_pct")
    metering = pl.col("metering").fill_null("interval")
    return [
        pl.col(pl.Boolean).exclude("producer").fill_null(False),
        pl.coalesce("producer", pl.col("export_mrk_kw") > 0, False),
        pl.col("phases").fill_null(3),
        pl.when(book.term("unmetered"))
        .then(pl.lit("unmetered"))
        .otherwise(metering)
        .alias("metering"),
        # If the rate doesn't offer transformer losses, 0 means the same as an empty cell.
        pl.when(book.has("transformer_loss") | (loss != 0)).then(loss),
    ]
