"""Sums a version's invoices by item and price, for an accountant."""

import polars as pl

from sadzba.ledger.store import Version
from schemas.documents import Totals
from schemas.dtypes import QUANTITY
from schemas.names import Item
from transforms.invoices.bill import ITEM_ORDER

TOTALS = "totals"
_KEYS = ("month", "operator", "currency", "item", "unit", "unit_price")


def read_totals(version: Version) -> pl.DataFrame:
    """Return the public table `totals`: one row per operator, item and unit price, VAT included."""
    invoices = version.table("invoices")
    charges = version.table("invoice_lines").join(
        invoices.select("invoice_id", "operator"), on="invoice_id"
    )
    vat = invoices.drop_nulls("vat").with_columns(
        item=pl.lit(Item.VAT.value),
        unit="currency",
        unit_price=pl.col("vat_percent").cast(QUANTITY) / 100,
        quantity=pl.col("net").cast(QUANTITY),
        amount="vat",
    )
    quantity = pl.col("quantity")
    return Totals.checked(
        pl.concat(rows.select(*_KEYS, "quantity", "amount") for rows in (charges, vat))
        .group_by(_KEYS)
        .agg(pl.col("quantity", "amount").sum())
        .with_columns(mwh=pl.when(unit="MWh").then(quantity).when(unit="kWh").then(quantity / 1000))
        .sort("operator", "currency", ITEM_ORDER, "unit", "unit_price")
    )
