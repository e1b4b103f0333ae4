"""Formats a statement as plain text, for `sadzba explain`."""

from collections.abc import Iterator

import polars as pl

from sadzba.common.text import align_columns
from sadzba.ledger.store import Version
from sadzba.reports.explanation.ledger_row import LedgerRow
from sadzba.reports.explanation.statement import ExplainedInvoice, Statement
from sadzba.reports.wording.alerts import ReportFinding, VersionStatus, describe_changed_inputs
from sadzba.reports.wording.language import Language
from schemas.names import ITEM_LABELS


def format_statement(
    statement: Statement, status: VersionStatus, language: Language
) -> Iterator[str]:
    """Yield the lines of a statement: its alerts, findings, invoices and corrections."""
    version = status.version
    alerts = [*status.make_alerts(language), *statement.alerts]
    yield language.say(
        "{point}, {month}, version {version}",
        point=statement.point,
        month=version.month,
        version=version.number,
    )
    for alert in alerts:
        yield from ["", f"! {alert.headline}"]
        if alert.detail:
            yield f"  {alert.detail}"
        yield from map(_format_finding, alert.findings)
    if statement.other_findings:
        yield from ["", *map(_format_finding, statement.other_findings)]
    if len(statement.bill.findings) and not language.is_english:
        yield "  " + language.say("`sadzba export findings` gives the figures and the fix.")
    for invoice in statement.invoices:
        yield from _format_invoice(invoice)
    if version.number > 1:
        yield from _format_corrections(statement.bill.corrections, version, language)
    # The alerts are repeated, because the top has scrolled out of sight.
    if alerts and statement.invoices:
        yield from ["", *(f"! {alert.headline}" for alert in alerts)]


def _format_finding(finding: ReportFinding) -> str:
    return f"  {finding.severity} ({finding.code}): {finding.text}"


def _format_invoice(invoice: ExplainedInvoice) -> Iterator[str]:
    """Yield the lines of one invoice: each span, each charge with its calculation, the totals."""
    header, language = invoice.row, invoice.row.language
    title = header.say("Invoice {invoice_id} to {customer_id}, from {operator}")
    yield from ["", f"{title} ({header.say('carried over')})" if header.carried_over else title]
    for span in invoice.spans:
        yield from ["", span.row.say("{period_from} to {period_to}: rate {rate} of {decision}")]
        yield from (f"  {sentence}" for sentence in span.sentences)
        for line in span.lines:
            item = _format_item_name(line.row)
            yield from ["", "  " + header.say("{item}, by {source}", item=item, source=line.source)]
            calculation = f"{line.formula} = {line.result} {header.currency}"
            for sentence in (*line.quantity_sentences, calculation, *line.interpretations):
                yield f"    {sentence}"
    format_money = language.locale.money
    amounts = [format_money(line.row.amount) for span in invoice.spans for line in span.lines]
    addition = " + ".join(amounts) + " = " if len(amounts) > 1 else ""
    totals = [
        [language.name_item("net"), f"{addition}{format_money(header.net)} {header.currency}"],
        [language.name_item("vat"), invoice.vat],
        [language.name_item("total"), f"{format_money(header.total)} {header.currency}"],
    ]
    yield from ["", *map(str.lstrip, align_columns(totals))]


def _format_item_name(line: LedgerRow) -> str:
    """Return a line's Slovak label, as on the invoice. In English, the item's code comes first."""
    slovak, _ = ITEM_LABELS[line.item]
    return f"{line.item} ({slovak})" if line.language.is_english else slovak


def _format_corrections(
    corrections: pl.DataFrame, version: Version, language: Language
) -> Iterator[str]:
    """Yield the lines on which inputs and amounts changed since the version before."""
    say = language.say
    yield from ["", say("Since version {version}", version=version.number - 1)]
    if inputs := describe_changed_inputs(version, language):
        yield "  " + say("Changed inputs: {inputs}.", inputs=inputs)
    else:
        yield "  " + say("No input changed.")
    if corrections.is_empty():
        yield "  " + say("No amount of this point changed.")
        return
    rows = [[say("Customer"), say("Item"), "", say("Before"), say("Now"), say("Difference")]]
    for row in corrections.rows(named=True):
        item = row["item"] if language.is_english else language.name_item(row["item"])
        amounts = map(
            language.format_value, (row["previous_amount"], row["amount"], row["difference"])
        )
        rows.append([row["customer_id"].replace("\n", " "), item, row["currency"], *amounts])
    yield from align_columns(rows, right=(3, 4, 5))
