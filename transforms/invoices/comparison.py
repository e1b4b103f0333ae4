"""Compares the amounts on invoices that a user received with those in the ledger."""

from decimal import Decimal

import polars as pl

from schemas.dtypes import EXACT
from schemas.names import Item
from transforms.common.money import exact
from transforms.invoices.corrections import sum_amounts_by_item

POINT_MONTH = ("month", "point_id")
_KEYS = (*POINT_MONTH, "customer_id", "item", "currency")
_CURRENCY_SIGNS = {"€": "EUR"}


def compare_amounts(
    received: pl.DataFrame, invoices: pl.DataFrame, lines: pl.DataFrame
) -> pl.DataFrame:
    """Return one row per item that either side has, for the points and months in `received`.

    A row has the amounts `received` and `ledger`, their `difference`, and a `kind`: "missing" from
    the received invoice, "extra" on it, or else "differs". If any received row of a point and month
    has no customer, or no currency, both sides are summed over that column.
    """
    received = received.with_columns(pl.col("currency").str.to_uppercase().replace(_CURRENCY_SIGNS))
    detail = received.group_by(POINT_MONTH).agg(
        by_customer=~pl.col("customer_id").has_nulls(), by_currency=~pl.col("currency").has_nulls()
    )

    def sum_by_item(amounts: pl.DataFrame, name: str) -> pl.DataFrame:
        """Sum the amounts into the column `name`, in as much detail as `received` has."""
        return (
            amounts.join(detail, on=POINT_MONTH)
            .with_columns(
                pl.when("by_customer").then("customer_id"), pl.when("by_currency").then("currency")
            )
            .group_by(_KEYS)
            .agg(pl.col("amount").cast(EXACT).sum().alias(name))
        )

    settled = sum_by_item(sum_amounts_by_item(invoices, lines), "ledger")
    in_ledger, in_received = pl.col("ledger"), pl.col("received")
    order = {item.value: index for index, item in enumerate(Item)}
    currencies = invoices.group_by(POINT_MONTH).agg(own=pl.col("currency").min())
    return (
        sum_by_item(received, "received")
        .join(settled, on=_KEYS, how="full", coalesce=True, nulls_equal=True)
        .join(currencies, on=POINT_MONTH, how="left")
        .with_columns(
            currency=pl.coalesce("currency", "own"),
            difference=in_received.fill_null(0) - in_ledger.fill_null(0),
            kind=pl.when(in_received.is_null()).then(pl.lit("missing"))
            .when(in_ledger.is_null()).then(pl.lit("extra"))
            .otherwise(pl.lit("differs")),
        )
        .sort(*_KEYS[:3], pl.col("item").replace_strict(order, default=len(order)), *_KEYS[3:])
        .drop("own")
    )  # fmt: skip


def filter_differences(comparison: pl.DataFrame, tolerance: Decimal) -> pl.DataFrame:
    """Return the rows of a comparison whose amounts differ by more than `tolerance`."""
    return comparison.filter(pl.col("difference").abs() > exact(tolerance))
