"""Turns priced spans into a bill: the tables that the ledger keeps for a month."""

from dataclasses import dataclass, fields

import polars as pl

from schemas.dtypes import MEASURE
from schemas.ledger import (
    TABLES,
    BilledReadings,
    Corrections,
    Determinants,
    Findings,
    InvoiceLines,
    Invoices,
)
from schemas.names import Item
from transforms.charges.pricing import PricedMonth
from transforms.common.money import round_to_cents
from transforms.common.month import Month
from transforms.contracts.periods import ACCOUNT
from transforms.invoices.applied_terms import with_applied_terms

ITEM_ORDER = pl.col("item").cast(pl.Enum(Item))


@dataclass(frozen=True)
class Bill:
    """The tables that settling one month produces. `schemas.ledger` defines their columns."""

    invoices: pl.DataFrame
    invoice_lines: pl.DataFrame
    determinants: pl.DataFrame
    findings: pl.DataFrame
    corrections: pl.DataFrame
    billed_readings: pl.DataFrame

    @property
    def tables(self) -> dict[str, pl.DataFrame]:
        """The tables by name."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @classmethod
    def empty(cls) -> "Bill":
        """Return a bill whose tables have no rows."""
        return cls(**{name: table.no_rows() for name, table in TABLES.items()})


def build_bill(
    month: Month, priced: PricedMonth, readings: pl.DataFrame, findings: pl.DataFrame
) -> Bill:
    """Return the month's validated tables, in an order that doesn't depend on the input's."""
    month_text = pl.lit(str(month))
    # Escaped, so that two different pairs of ids can't give one invoice id.
    ids = (pl.col(column).str.replace_many({"%": "%25", "/": "%2F"}) for column in ACCOUNT)
    spans = priced.spans.with_columns(
        month=month_text, invoice_id=pl.concat_str(month_text, *ids, separator="/")
    )
    span_columns = [
        "month",
        "invoice_id",
        *ACCOUNT,
        "period_from",
        "period_to",
        "currency",
        "decision",
    ]
    lines = priced.lines.sort("span", ITEM_ORDER).join(
        spans.select("span", *span_columns), on="span", maintain_order="left"
    )
    register_spans = spans.select("span", "month", "customer_id", "metering").filter(
        metering="register"
    )
    billed_readings = (
        readings.join(register_spans, on="span")
        .with_columns(nt_kwh=pl.when("has_nt").then("nt_kwh"))
        .sort("point_id", "read_from")
    )
    findings = findings.unique().sort("point_id", "severity", "code", "message")
    return Bill(
        invoices=Invoices.checked(_build_invoices(spans, priced.lines)),
        invoice_lines=InvoiceLines.checked(lines),
        determinants=Determinants.checked(with_applied_terms(spans, priced.book)),
        findings=Findings.checked(findings.with_columns(month=month_text)),
        corrections=Corrections.no_rows(),
        billed_readings=BilledReadings.checked(billed_readings),
    )


def _build_invoices(spans: pl.DataFrame, lines: pl.DataFrame) -> pl.DataFrame:
    """Return one row per invoice. `net` is the sum of its rounded lines, and VAT is on `net`."""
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
        # At this scale the product is still exact, and a net of any size fits.
        .with_columns(
            vat=round_to_cents(net.cast(MEASURE) * pl.col("vat_percent").cast(MEASURE) / 100)
        )
        .with_columns(total=net + pl.col("vat").fill_null(0), carried_over=False)
    )
