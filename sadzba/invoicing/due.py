"""Finds the invoices whose documents don't add up to the ledger."""

import polars as pl

from sadzba.ledger.register import Register
from sadzba.ledger.store import Ledger, Version
from schemas.findings import SEVERITIES, Held
from schemas.names import Item
from transforms.common.findings import DOUBTFUL

TERMS = ("operator", "currency", "vat_percent")
"""No note can change these. If they change, the invoice is credited whole and issued anew."""
_ACCOUNT = ("invoice_id", "customer_id", "point_id")
_HELD = pl.col("severity") == SEVERITIES[Held]


def unissued(ledger: Ledger, version: Version) -> int:
    """How many invoices need a document, those of held points apart."""
    return len(due_invoices(Register(ledger), version).filter(~pl.col("held")))


def due_invoices(register: Register, version: Version) -> pl.DataFrame:
    """One row per invoice in which an item's amount differs from what was issued.

    It has the version's columns, which are empty if the invoice has vanished; the `number` and
    `batch` of its last document; whether its point is `held`; and any `doubt` about it.
    """
    invoices = version.table("invoices")
    documents = register.scan(register.batches([version.month]))
    lines = version.table("invoice_lines", columns=["invoice_id", "item", "amount"]).lazy()
    keys = (*_ACCOUNT, *TERMS, "item")
    amounts = (
        invoices.lazy().join(lines, on="invoice_id"),
        invoices.lazy().with_columns(item=pl.lit(Item.VAT.value), amount="vat"),
        documents.explode("amounts").unnest("amounts").with_columns(-pl.col("amount")),
    )
    differing = (
        pl.concat(it.select(*keys, "amount") for it in amounts)
        .group_by(keys)
        .agg(pl.col("amount").sum())
        .filter(pl.col("amount") != 0)
        .select(_ACCOUNT)
        .unique()
    )
    last = register.read(["invoice_id", "number", "batch"], register.batches([version.month]))
    findings = version.table("findings", _HELD | DOUBTFUL)
    held = findings.filter(_HELD)["point_id"]
    # A held row that has lost its id may be that of any point that has vanished.
    maybe_held = pl.col("net").is_null() & held.has_nulls()
    doubts = findings.filter(DOUBTFUL).group_by("point_id").agg(doubt=pl.col("code").min())
    return (
        register.collect(differing)
        .join(invoices.drop("customer_id", "point_id"), on="invoice_id", how="left")
        .join(last.unique("invoice_id", keep="last"), on="invoice_id", how="left")
        .join(doubts, on="point_id", how="left")
        .with_columns(
            held=pl.col("point_id").is_in(held.drop_nulls().implode())
            | pl.col("carried_over").fill_null(False)
            | maybe_held,
        )
        .sort("customer_id", "point_id")
    )


def holds(version: Version) -> pl.DataFrame:
    """Each held point, with the `code` of a cause."""
    findings = version.table("findings", _HELD, columns=["point_id", "code"])
    return findings.unique("point_id", keep="first", maintain_order=True)
