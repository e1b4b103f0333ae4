"""Compares a month's new bill with the version before, to carry over and correct invoices."""

from collections.abc import Collection
from dataclasses import replace

import polars as pl

from schemas.ledger import Corrections
from schemas.names import Item
from transforms.common.findings import held_points
from transforms.contracts.periods import ACCOUNT
from transforms.invoices.bill import ITEM_ORDER, Bill

_KEYS = ["month", *ACCOUNT, "item", "currency"]


def sum_amounts_by_item(invoices: pl.DataFrame, lines: pl.DataFrame) -> pl.DataFrame:
    """Return one row per month, account, item and currency, with its `amount`. VAT is an item."""
    vat = invoices.filter(pl.col("vat") != 0).with_columns(
        item=pl.lit(Item.VAT.value), amount="vat"
    )
    both = pl.concat(frame.select(*_KEYS, "amount") for frame in (lines, vat))
    return both.group_by(_KEYS).agg(pl.col("amount").sum())


def build_next_version(bill: Bill, previous: Bill) -> Bill:
    """Return the bill as the version that follows `previous`.

    The invoices of held points are carried over from `previous`, and `corrections` lists every
    amount that has changed.
    """
    held = held_points(bill.findings)["point_id"]
    is_carried = pl.col("point_id").is_in(held.drop_nulls().implode())
    if held.has_nulls():
        # A contract row has no readable id, so it may belong to any point that has vanished.
        is_carried |= ~pl.col("point_id").is_in(bill.invoices["point_id"].implode())
    previous = replace(previous, invoices=previous.invoices.with_columns(carried_over=True))
    tables = {}
    for name in ("invoices", "invoice_lines", "determinants", "billed_readings"):
        carried = previous.tables[name].filter(is_carried)
        if len(carried):
            both = pl.concat([bill.tables[name], carried])
            tables[name] = both.sort("point_id", maintain_order=True)
    bill = replace(bill, **tables)
    return replace(bill, corrections=_build_corrections(previous, bill))


def same_results(one: Bill, other: Bill, apart_from: Collection[str] = ()) -> bool:
    """Return whether two bills are equal, ignoring `corrections` and what is `apart_from`.

    That may name a whole table, or a column of any table.
    """
    tables, other_tables = (
        {name: table.drop(apart_from, strict=False) for name, table in bill.tables.items()}
        for bill in (one, other)
    )
    compared = tables.keys() - {"corrections", *apart_from}
    return all(tables[name].equals(other_tables[name]) for name in compared)


def _build_corrections(previous: Bill, bill: Bill) -> pl.DataFrame:
    """Return one row per account and item whose amount differs between two versions."""
    old, new = (
        sum_amounts_by_item(version.invoices, version.invoice_lines) for version in (previous, bill)
    )
    return Corrections.checked(
        old.rename({"amount": "previous_amount"})
        .join(new, on=_KEYS, how="full", coalesce=True)
        .with_columns(pl.col("previous_amount", "amount").fill_null(0))
        .with_columns(difference=pl.col("amount") - pl.col("previous_amount"))
        .filter(pl.col("difference") != 0)
        .sort(*ACCOUNT, ITEM_ORDER, "currency")
    )
