"""Sets someone else's amounts against ours."""

from decimal import Decimal

import polars as pl

from schemas.dtypes import EXACT
from schemas.names import Item
from transforms.common.money import exact
from transforms.invoices.corrections import amounts_by_item

POINT_MONTH = ("month", "point_id")
_KEYS = (*POINT_MONTH, "customer_id", "item", "currency")
_SIGNS = {"€": "EUR"}


def compared(received: pl.DataFrame, invoices: pl.DataFrame, lines: pl.DataFrame) -> pl.DataFrame:
    """One row per item that either side has, for the points and months that `received` names.

    Where any of a point's rows in a month has no customer, its customers are summed.
    """
    received = received.with_columns(pl.col("currency").str.to_uppercase().replace(_SIGNS))
    named = received.group_by(POINT_MONTH).agg(
        by_customer=~pl.col("customer_id").has_nulls(), by_currency=~pl.col("currency").has_nulls()
    )

    def summed(amounts: pl.DataFrame, name: str) -> pl.DataFrame:
        return (
            amounts.join(named, on=POINT_MONTH)
            .with_columns(
                pl.when("by_customer").then("customer_id"), pl.when("by_currency").then("currency")
            )
            .group_by(_KEYS)
            .agg(pl.col("amount").cast(EXACT).sum().alias(name))
        )

    settled = summed(amounts_by_item(invoices, lines), "ledger")
    ours, theirs = pl.col("ledger"), pl.col("received")
    order = {item.value: at for at, item in enumerate(Item)}
    currencies = invoices.group_by(POINT_MONTH).agg(own=pl.col("currency").min())
    return (
        summed(received, "received")
        .join(settled, on=_KEYS, how="full", coalesce=True, nulls_equal=True)
        .join(currencies, on=POINT_MONTH, how="left")
        .with_columns(
            currency=pl.coalesce("currency", "own"),
            difference=theirs.fill_null(0) - ours.fill_null(0),
            kind=pl.when(theirs.is_null()).then(pl.lit("missing"))
            .when(ours.is_null()).then(pl.lit("extra"))
            .otherwise(pl.lit("differs")),
        )
        .sort(*_KEYS[:3], pl.col("item").replace_strict(order, default=len(order)), *_KEYS[3:])
        .drop("own")
    )  # fmt: skip


def beyond(comparison: pl.DataFrame, tolerance: Decimal) -> pl.DataFrame:
    return comparison.filter(pl.col("difference").abs() > exact(tolerance))
