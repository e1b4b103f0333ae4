"""A point's month, worded line by line, for the terminal and for the report."""

from dataclasses import dataclass
from decimal import localcontext
from difflib import get_close_matches

import polars as pl

from sadzba.common.errors import InputError
from sadzba.common.line_formula import WIDE, format_formula
from sadzba.ledger.store import Version
from sadzba.reports.explanation import (
    arithmetic,
    arrangements,
    interpretations,
    quantities,
    surcharge,
)
from sadzba.reports.explanation.ledger_row import Facts, facts_of
from sadzba.reports.wording.alerts import HELD, Alert, Remark, point_alerts, remarks_of, reworded
from sadzba.reports.wording.language import Language
from transforms.common.findings import DOUBTFUL
from transforms.contracts.spans import DAYS
from transforms.invoices.bill import Bill


@dataclass(frozen=True)
class Line:
    facts: Facts
    source: str
    origin: list[str]
    formula: str
    result: str
    interpretations: list[str]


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
    bill: Bill
    invoices: list[Invoice]
    alerts: list[Alert]
    remarks: list[Remark]
    """The findings that no alert has."""


def bill_of_point(version: Version, point: str) -> Bill:
    bill = version.bill(pl.col("point_id") == point)
    if all(table.is_empty() for table in bill.tables.values()):
        ids = version.table("invoices", columns=["point_id"])["point_id"].head(5000)
        close = get_close_matches(point, ids.to_list(), 1)
        mend = f"Did you mean '{close[0]}'?" if close else "`sadzba export invoices` lists them."
        raise InputError(f"{version.month} has no point '{point}' in the ledger. {mend}")
    return bill


def statement_of(
    point: str, bill: Bill, language: Language, customer: str | None = None
) -> Statement:
    """Of one point's `bill`. With a `customer`, it has nothing of any other."""
    if customer is not None:
        bill = _of_customer(bill, customer, point)
    with localcontext(WIDE):
        invoices = [_invoice(it, bill) for it in facts_of(bill.invoices, language)]
    findings = reworded(bill.findings, language, for_customer=customer is not None)
    carried_over = any(it.facts.carried_over for it in invoices)
    alerts = list(point_alerts(findings, carried_over, language))
    remarks = remarks_of(findings.filter(~HELD, ~DOUBTFUL), language)
    return Statement(point, bill, invoices, alerts, remarks)


def _of_customer(bill: Bill, customer: str, point: str) -> Bill:
    """Findings name no customer, so a point with several keeps only those that mark all."""
    customers = bill.invoices["customer_id"]
    if customer not in customers:
        known = f"Give one of: {', '.join(customers)}." if len(customers) else "It has no invoice."
        raise InputError(f"'{customer}' is no customer of '{point}' in that month. {known}")
    own = {
        name: table.filter(customer_id=customer)
        for name, table in bill.tables.items()
        if "customer_id" in table.columns
    }
    return Bill(**own, findings=bill.findings.filter(HELD | DOUBTFUL | (len(customers) == 1)))


def _invoice(invoice: Facts, bill: Bill) -> Invoice:
    language, theirs = invoice.language, pl.col("customer_id") == invoice.customer_id
    spans = facts_of(_with_derived(bill.determinants.filter(theirs)), language)
    lines = facts_of(bill.invoice_lines.filter(theirs), language)
    vat = invoice.say("not billed, as the levies table has no rate")
    if invoice.vat is not None:
        result = arithmetic.result(invoice.net * invoice.vat_percent / 100, invoice.vat, language)
        net, percent = map(language.written, (invoice.net, invoice.vat_percent))
        vat = f"{net} × {percent} % = {result}"
    return Invoice(invoice, [_span(it, spans, lines) for it in spans], vat)


def _with_derived(spans: pl.DataFrame) -> pl.DataFrame:
    return surcharge.with_base_terms(spans).with_columns(
        days=DAYS, month_days=pl.col("period_from").dt.days_in_month()
    )


def _span(span: Facts, spans: list[Facts], lines: list[Facts]) -> Span:
    own = [it for it in lines if it.period_from == span.period_from]
    measured = [
        *quantities.measured(span),
        *surcharge.tg_phi(span),
        *arrangements.of_span(span, own),
        *interpretations.of_span(span, spans),
    ]
    return Span(span, measured, [_line(it, span, spans) for it in own])


def _line(line: Facts, span: Facts, spans: list[Facts]) -> Line:
    tables = {"levies": line.say("the levies table"), "contracts": line.say("the contract")}
    return Line(
        line,
        source=tables.get(line.clause) or line.cited(line.clause),
        origin=list(quantities.origin(line, span)),
        formula=format_formula(line.row, line.language.locale),
        result=arithmetic.result(arithmetic.unrounded(line), line.amount, line.language),
        interpretations=interpretations.of_line(line, span, spans),
    )
