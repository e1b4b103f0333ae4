"""A point's month, worded line by line, for the terminal and for the report."""

from dataclasses import dataclass
from decimal import localcontext
from difflib import get_close_matches

import polars as pl

from flows.basics.errors import InputError
from flows.ledger.manifest import in_brief
from flows.ledger.store import Version
from flows.reports.explanation import arithmetic, interpretations, quantities, surcharge
from flows.reports.explanation.facts import Facts
from schemas.names import ITEM_LABELS, Item
from transforms.invoices.bill import Bill


@dataclass(frozen=True)
class Line:
    facts: Facts
    slovak: str
    english: str
    source: str
    origin: list[str]
    formula: str
    result: str
    readings: list[str]


@dataclass(frozen=True)
class Span:
    facts: Facts
    measured: list[str]
    lines: list[Line]


@dataclass(frozen=True)
class Invoice:
    facts: Facts
    spans: list[Span]
    vat: str


@dataclass(frozen=True)
class Statement:
    point: str
    version: Version
    bill: Bill
    invoices: list[Invoice]
    held: list[str]
    changed_inputs: str


def statement_of(version: Version, point: str, customer: str | None = None) -> Statement:
    bill = version.bill(pl.col("point_id") == point)
    if all(table.is_empty() for table in bill.tables.values()):
        ids = version.table("invoices", columns=["point_id"])["point_id"].head(5000)
        close = get_close_matches(point, ids.to_list(), 1)
        mend = f"Did you mean '{close[0]}'?" if close else "`sadzba export invoices` lists them."
        raise InputError(f"{version.month} has no point '{point}' in the ledger. {mend}")
    held = bill.findings.filter(severity="held")["message"].to_list()
    if customer is not None:
        bill = _of_customer(bill, customer, f"'{point}' in {version.month}")
    with localcontext(arithmetic.WIDE):
        invoices = [_invoice(it, bill) for it in _facts(bill.invoices)]
    changed = in_brief(version.manifest()["changed_inputs"] or [])
    return Statement(point, version, bill, invoices, held, changed)


def _of_customer(bill: Bill, customer: str, where: str) -> Bill:
    """Findings name no customer, so a point with several shows none."""
    customers = bill.invoices["customer_id"]
    if customer not in customers:
        known = f"Give one of: {', '.join(customers)}." if len(customers) else "It has no invoice."
        raise InputError(f"'{customer}' is no customer of {where}. {known}")
    own = {
        name: table.filter(customer_id=customer)
        for name, table in bill.tables.items()
        if "customer_id" in table.columns
    }
    return Bill(**own, findings=bill.findings.filter(len(customers) == 1))


def _invoice(invoice: Facts, bill: Bill) -> Invoice:
    theirs = bill.determinants.filter(customer_id=invoice.customer_id)
    spans = _facts(surcharge.with_base_terms(theirs))
    vat = "not billed, as levies has no rate"
    if invoice.vat is not None:
        exact = invoice.net * invoice.vat_percent / 100
        vat = invoice.say("{net} × {vat_percent} % = ") + arithmetic.result(exact, invoice.vat)
    return Invoice(invoice, [_span(it, spans, bill) for it in spans], vat)


def _span(span: Facts, spans: list[Facts], bill: Bill) -> Span:
    lines = _facts(bill.invoice_lines.filter(period_from=span.period_from))
    measured = [
        *quantities.measured(span),
        *surcharge.tg_phi(span),
        *interpretations.span_readings(span, spans),
    ]
    return Span(span, measured, [_line(it, span, spans) for it in lines])


def _line(line: Facts, span: Facts, spans: list[Facts]) -> Line:
    is_surcharge = line.item == Item.POWER_FACTOR
    return Line(
        line,
        *ITEM_LABELS[line.item],
        source="the levies table" if line.clause == "levies" else f"{line.decision}, {line.clause}",
        origin=list(surcharge.base(span) if is_surcharge else quantities.origin(line, span)),
        formula=arithmetic.formula(line),
        result=arithmetic.result(arithmetic.unrounded(line), line.amount),
        readings=interpretations.line_readings(line, span, spans),
    )


def _facts(table: pl.DataFrame) -> list[Facts]:
    return list(map(Facts, table.rows(named=True)))
