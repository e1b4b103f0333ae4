"""Shapes priced spans into the ledger's tables."""

from dataclasses import dataclass, fields

import polars as pl

from schemas.dtypes import MEASURE
from schemas.ledger import TABLES, Corrections, Determinants, Findings, InvoiceLines, Invoices
from schemas.names import Item
from transforms.charges.pricing import Priced
from transforms.common.money import round_to_cents
from transforms.common.month import Month
from transforms.contracts.periods import ACCOUNT
from transforms.invoices.applied_terms import with_grounds

ITEM_ORDER = pl.col("item").cast(pl.Enum(Item))


@dataclass(frozen=True)
class Bill:
    """A month's five tables."""

    invoices: pl.DataFrame
    invoice_lines: pl.DataFrame
    determinants: pl.DataFrame
    findings: pl.DataFrame
    corrections: pl.DataFrame

    @property
    def tables(self) -> dict[str, pl.DataFrame]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @classmethod
    def empty(cls) -> "Bill":
        return cls(**{name: table.no_rows() for name, table in TABLES.items()})


def bill_of(month: Month, priced: Priced, findings: pl.DataFrame) -> Bill:
    """The tables, validated, and in an order that doesn't depend on the input's."""
    name = pl.lit(str(month))
    # Escaped, so that two different pairs of ids can't give one invoice id.
    ids = (pl.col(it).str.replace_many({"%": "%25", "/": "%2F"}) for it in ACCOUNT)
    spans = priced.spans.with_columns(
        month=name, invoice_id=pl.concat_str(name, *ids, separator="/")
    )
    heads = ["month", "invoice_id", *ACCOUNT, "period_from", "period_to", "currency", "decision"]
    lines = priced.lines.sort("span", ITEM_ORDER).join(
        spans.select("span", *heads), on="span", maintain_order="left"
    )
    findings = findings.unique().sort("point_id", "severity", "code", "message")
    return Bill(
        invoices=Invoices.checked(_invoices(spans, priced.lines)),
        invoice_lines=InvoiceLines.checked(lines),
        determinants=Determinants.checked(with_grounds(spans, priced.book)),
        findings=Findings.checked(findings.with_columns(month=name)),
        corrections=Corrections.no_rows(),
    )


def _invoices(spans: pl.DataFrame, lines: pl.DataFrame) -> pl.DataFrame:
    """Net is the sum of the rounded lines, and VAT is taken on net."""
    net = pl.col("net")
    per_span = lines.group_by("span").agg(net=pl.col("amount").sum())
    return (
        spans.join(per_span, on="span", how="left", maintain_order="left")
        .group_by("invoice_id", maintain_order=True)
        .agg(
            pl.col("month", *ACCOUNT, "operator", "currency", "vat_percent").last(),
            net.sum(),
            estimated=pl.col("intervals_estimated").sum() > 0,
        )
        # At this scale the product is still exact, and a net of any size has room.
        .with_columns(
            vat=round_to_cents(net.cast(MEASURE) * pl.col("vat_percent").cast(MEASURE) / 100)
        )
        .with_columns(total=net + pl.col("vat").fill_null(0), carried_over=False)
    )
