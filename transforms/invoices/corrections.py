"""Sets a month's new results against the version before."""

from collections.abc import Collection
from dataclasses import replace

import polars as pl

from schemas.ledger import Corrections
from schemas.names import Item
from transforms.common.findings import held_points
from transforms.contracts.periods import ACCOUNT
from transforms.invoices.bill import ITEM_ORDER, Bill

_KEYS = ["month", *ACCOUNT, "item", "currency"]


def amounts_by_item(invoices: pl.DataFrame, lines: pl.DataFrame) -> pl.DataFrame:
    """One row per month, point, customer and item, with VAT as an item."""
    vat = invoices.filter(pl.col("vat") != 0).with_columns(
        item=pl.lit(Item.VAT.value), amount="vat"
    )
    both = pl.concat(frame.select(*_KEYS, "amount") for frame in (lines, vat))
    return both.group_by(_KEYS).agg(pl.col("amount").sum())


def succeeding(bill: Bill, previous: Bill) -> Bill:
    """The next version: held points keep their last invoices, and `corrections` has the rest."""
    held = held_points(bill.findings)["point_id"]
    carried = pl.col("point_id").is_in(held.drop_nulls().implode())
    if held.has_nulls():
        # A contract row has lost its id, and may be that of any point that has vanished.
        carried |= ~pl.col("point_id").is_in(bill.invoices["point_id"].implode())
    previous = replace(previous, invoices=previous.invoices.with_columns(carried_over=True))
    tables = {
        name: pl.concat([bill.tables[name], kept]).sort("point_id", maintain_order=True)
        for name in ("invoices", "invoice_lines", "determinants")
        if len(kept := previous.tables[name].filter(carried))
    }
    bill = replace(bill, **tables)
    return replace(bill, corrections=_differences(previous, bill))


def same_results(one: Bill, other: Bill, apart_from: Collection[str] = ()) -> bool:
    """Whatever the columns `apart_from` hold."""
    mine, theirs = (
        {name: table.drop(apart_from, strict=False) for name, table in it.tables.items()}
        for it in (one, other)
    )
    return all(mine[name].equals(theirs[name]) for name in mine.keys() - {"corrections"})


def _differences(previous: Bill, bill: Bill) -> pl.DataFrame:
    old, new = (amounts_by_item(it.invoices, it.invoice_lines) for it in (previous, bill))
    return Corrections.checked(
        old.rename({"amount": "previous_amount"})
        .join(new, on=_KEYS, how="full", coalesce=True)
        .with_columns(pl.col("previous_amount", "amount").fill_null(0))
        .with_columns(difference=pl.col("amount") - pl.col("previous_amount"))
        .filter(pl.col("difference") != 0)
        .sort(*ACCOUNT, ITEM_ORDER, "currency")
    )
