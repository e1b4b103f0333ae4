"""Shapes priced spans into the ledger's tables."""

from dataclasses import dataclass, fields

import polars as pl

from schemas.ledger import TABLES, Corrections, Determinants, Findings, InvoiceLines, Invoices
from schemas.names import Item
from transforms.basics.money import cents, percent_of
from transforms.basics.month import Month
from transforms.charges.pricing import Priced
from transforms.contracts.events import FLAGGED
from transforms.contracts.periods import ACCOUNT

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
        determinants=Determinants.checked(_determinants(spans)),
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
        .with_columns(vat=cents(percent_of(net, pl.col("vat_percent"))))
        .with_columns(total=net + pl.col("vat").fill_null(0), carried_over=False)
    )


def _determinants(spans: pl.DataFrame) -> pl.DataFrame:
    flags = [
        "seasonal", "operator_substation", "blocked_heating", "producer_own_use", "breaker_assumed",
        "feeder_idle", "peak_billed", *(kind.value for kind in FLAGGED),
    ]  # fmt: skip
    applied = {name: pl.col(name) for name in flags} | {
        name: pl.col(name).is_not_null()
        for name in ("traction_group", "backup_for", "agreed_cos_phi")
    }
    names = [pl.when(it).then(pl.lit(name)) for name, it in applied.items()]
    return spans.with_columns(
        arrangements=pl.concat_str(names, separator=",", ignore_nulls=True).replace("", None),
        installed_w=pl.when(metering="unmetered").then("installed_w"),
        phases=pl.when(pl.col("amperes").is_not_null()).then("phases"),
        rk_source=pl.when(pl.col("trial") | pl.col("rk_kw").is_not_null()).then("rk_source"),
    )
