"""Finds the invoices whose issued documents don't add up to the amounts in the ledger."""

import polars as pl

from sadzba.ledger.register import Register
from sadzba.ledger.store import Ledger, Version
from schemas.findings import SEVERITIES, Held
from schemas.names import Item
from transforms.common.findings import DOUBTFUL

FIXED_TERMS = ("operator", "currency", "vat_percent")
"""No note can change these. If they change, the invoice is credited in full and reissued."""
_ACCOUNT_COLUMNS = ("invoice_id", "customer_id", "point_id")
_IS_HELD = pl.col("severity") == SEVERITIES[Held]


def count_unissued_invoices(ledger: Ledger, version: Version) -> int:
    """Return how many invoices need a document, not counting those of held points."""
    return len(find_due_invoices(Register(ledger), version).filter(~pl.col("held")))


def find_due_invoices(register: Register, version: Version) -> pl.DataFrame:
    """Return one row per invoice in which some item's amount differs from what was issued.

    It has the columns of the version's `invoices`, which are null if the invoice has vanished; the
    `number` and `batch` of its last document; whether its point is `held`; and the code of any
    `doubt` about it.
    """
    invoices = version.table("invoices")
    documents = register.scan(register.batches([version.month]))
    lines = version.table("invoice_lines", columns=["invoice_id", "item", "amount"]).lazy()
    keys = (*_ACCOUNT_COLUMNS, *FIXED_TERMS, "item")
    # The settled amounts, their VAT and the negated issued amounts cancel out if nothing is due.
    amounts = (
        invoices.lazy().join(lines, on="invoice_id"),
        invoices.lazy().with_columns(item=pl.lit(Item.VAT.value), amount="vat"),
        documents.explode("amounts").unnest("amounts").with_columns(-pl.col("amount")),
    )
    differing = (
        pl.concat(part.select(*keys, "amount") for part in amounts)
        .group_by(keys)
        .agg(pl.col("amount").sum())
        .filter(pl.col("amount") != 0)
        .select(_ACCOUNT_COLUMNS)
        .unique()
    )
    issued = register.read(["invoice_id", "number", "batch"], register.batches([version.month]))
    findings = version.table("findings", _IS_HELD | DOUBTFUL)
    held_points = findings.filter(_IS_HELD)["point_id"]
    # A held contract row with no id may belong to any point whose invoice has vanished.
    may_be_held = pl.col("net").is_null() & held_points.has_nulls()
    doubts = findings.filter(DOUBTFUL).group_by("point_id").agg(doubt=pl.col("code").min())
    return (
        register.collect(differing)
        .join(invoices.drop("customer_id", "point_id"), on="invoice_id", how="left")
        .join(issued.unique("invoice_id", keep="last"), on="invoice_id", how="left")
        .join(doubts, on="point_id", how="left")
        .with_columns(
            held=pl.col("point_id").is_in(held_points.drop_nulls().implode())
            | pl.col("carried_over").fill_null(False)
            | may_be_held,
        )
        .sort("customer_id", "point_id")
    )


def list_held_points(version: Version) -> pl.DataFrame:
    """Return one row per held `point_id`, with the `code` of its first hold."""
    findings = version.table("findings", _IS_HELD, columns=["point_id", "code"])
    return findings.unique("point_id", keep="first", maintain_order=True)
