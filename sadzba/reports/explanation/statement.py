"""Builds a statement: a point's month, explained line by line, for the terminal or a report."""

from dataclasses import dataclass
from decimal import localcontext
from difflib import get_close_matches

import polars as pl

from sadzba.common.errors import InputError
from sadzba.common.line_formula import WIDE, format_formula
from sadzba.ledger.store import Version
from sadzba.reports.explanation import arrangements, interpretations, quantities, surcharge
from sadzba.reports.explanation.ledger_row import (
    LedgerRow,
    compute_unrounded_amount,
    format_rounding,
    wrap_rows,
)
from sadzba.reports.wording.alerts import (
    IS_HELD,
    Alert,
    ReportFinding,
    list_report_findings,
    make_point_alerts,
    reword_findings,
)
from sadzba.reports.wording.language import Language
from transforms.common.findings import DOUBTFUL
from transforms.contracts.month_spans import DAYS
from transforms.invoices.bill import Bill

_MAX_IDS_TO_SEARCH = 5000


@dataclass(frozen=True)
class ExplainedLine:
    """One charge, with the text that explains it."""

    row: LedgerRow
    source: str
    """Where its price comes from: a clause, the levies table or the contract."""
    quantity_sentences: list[str]
    formula: str
    result: str
    """The amount, before and after rounding."""
    interpretations: list[str]


@dataclass(frozen=True)
class ExplainedSpan:
    """One span, with the sentences on its measurements and terms, and its lines."""

    row: LedgerRow
    sentences: list[str]
    lines: list[ExplainedLine]


@dataclass(frozen=True)
class ExplainedInvoice:
    """One invoice, with its spans."""

    row: LedgerRow
    spans: list[ExplainedSpan]
    vat: str
    """The calculation of the VAT, or why there is none."""


@dataclass(frozen=True)
class Statement:
    """Everything that is said about one point in one month."""

    point: str
    bill: Bill
    invoices: list[ExplainedInvoice]
    alerts: list[Alert]
    other_findings: list[ReportFinding]
    """The findings that are in no alert."""


def read_point_bill(version: Version, point: str) -> Bill:
    """Return one point's rows of a version. If it has none, raise, and suggest a similar id."""
    bill = version.bill(pl.col("point_id") == point)
    if all(table.is_empty() for table in bill.tables.values()):
        ids = version.table("invoices", columns=["point_id"])["point_id"].head(_MAX_IDS_TO_SEARCH)
        similar = get_close_matches(point, ids.to_list(), 1)
        hint = (
            f"Did you mean '{similar[0]}'?" if similar else "`sadzba export invoices` lists them."
        )
        raise InputError(f"{version.month} has no point '{point}' in the ledger. {hint}")
    return bill


def build_statement(
    point: str, bill: Bill, language: Language, customer: str | None = None
) -> Statement:
    """Explain one point's `bill`. With a `customer`, leave out everything about any other."""
    if customer is not None:
        bill = _filter_to_customer(bill, customer, point)
    with localcontext(WIDE):
        invoices = [_explain_invoice(row, bill) for row in wrap_rows(bill.invoices, language)]
    findings = reword_findings(bill.findings, language, for_customer=customer is not None)
    carried_over = any(invoice.row.carried_over for invoice in invoices)
    alerts = list(make_point_alerts(findings, carried_over, language))
    other_findings = list_report_findings(findings.filter(~IS_HELD, ~DOUBTFUL), language)
    return Statement(point, bill, invoices, alerts, other_findings)


def _filter_to_customer(bill: Bill, customer: str, point: str) -> Bill:
    """Return one customer's part of a point's bill.

    A finding names no customer. So if the point has several, only holds and doubts are kept, as
    they affect all of them.
    """
    customers = bill.invoices["customer_id"]
    if customer not in customers:
        hint = f"Give one of: {', '.join(customers)}." if len(customers) else "It has no invoice."
        raise InputError(f"'{customer}' is no customer of '{point}' in that month. {hint}")
    tables = {
        name: table.filter(customer_id=customer)
        for name, table in bill.tables.items()
        if "customer_id" in table.columns
    }
    return Bill(**tables, findings=bill.findings.filter(IS_HELD | DOUBTFUL | (len(customers) == 1)))


def _explain_invoice(invoice: LedgerRow, bill: Bill) -> ExplainedInvoice:
    """Explain one invoice of a point's bill: its spans, their lines, and its VAT."""
    language = invoice.language
    is_same_customer = pl.col("customer_id") == invoice.customer_id
    spans = wrap_rows(_with_derived_columns(bill.determinants.filter(is_same_customer)), language)
    lines = wrap_rows(bill.invoice_lines.filter(is_same_customer), language)
    if invoice.vat is None:
        vat = invoice.say("not billed, as the levies table has no rate")
    else:
        result = format_rounding(invoice.net * invoice.vat_percent / 100, invoice.vat, language)
        net, percent = map(language.format_value, (invoice.net, invoice.vat_percent))
        vat = f"{net} × {percent} % = {result}"
    return ExplainedInvoice(invoice, [_explain_span(span, spans, lines) for span in spans], vat)


def _with_derived_columns(spans: pl.DataFrame) -> pl.DataFrame:
    """Add `days`, `month_days` and the terms of the surcharge's base."""
    return surcharge.with_base_terms(spans).with_columns(
        days=DAYS, month_days=pl.col("period_from").dt.days_in_month()
    )


def _explain_span(span: LedgerRow, spans: list[LedgerRow], lines: list[LedgerRow]) -> ExplainedSpan:
    """Explain one span, given all the `spans` and `lines` of its invoice."""
    span_lines = [line for line in lines if line.period_from == span.period_from]
    sentences = [
        *quantities.explain_measurements(span),
        *surcharge.explain_tg_phi(span),
        *arrangements.explain_arrangements(span, span_lines),
        *interpretations.list_for_span(span, spans),
    ]
    return ExplainedSpan(span, sentences, [_explain_line(line, span, spans) for line in span_lines])


def _explain_line(line: LedgerRow, span: LedgerRow, spans: list[LedgerRow]) -> ExplainedLine:
    """Explain one line of a span, given all the `spans` of its invoice."""
    input_tables = {"levies": line.say("the levies table"), "contracts": line.say("the contract")}
    return ExplainedLine(
        line,
        source=input_tables.get(line.clause) or line.format_citation(line.clause),
        quantity_sentences=list(quantities.explain_line_quantity(line, span)),
        formula=format_formula(line.values, line.language.locale),
        result=format_rounding(compute_unrounded_amount(line), line.amount, line.language),
        interpretations=interpretations.list_for_line(line, span, spans),
    )
