"""A statement as plain text."""

from collections.abc import Iterator

import polars as pl

from flows.basics.text import table
from flows.reports.explanation.statement import Invoice, Statement


def explained(statement: Statement) -> Iterator[str]:
    version, bill = statement.version, statement.bill
    yield f"{statement.point}, {version.month}, version {version.number}"
    if statement.held:
        carried = "Its last invoice, below, is carried over." if statement.invoices else ""
        yield from ["", f"Held: it has no new invoice. {carried}".strip()]
    for severity, code, message in bill.findings.select("severity", "code", "message").rows():
        yield f"  {severity} ({code}): {message}"
    for invoice in statement.invoices:
        yield from _invoice(invoice)
    if version.number > 1:
        yield from ["", f"Since version {version.number - 1}"]
        yield f"  Changed inputs: {statement.changed_inputs or 'none'}."
        changes = bill.corrections.select(pl.exclude("month", "point_id"))
        yield from table(changes) if len(changes) else ["  No amount of this point changed."]


def _invoice(invoice: Invoice) -> Iterator[str]:
    head = invoice.facts
    yield from ["", head.say("Invoice {invoice_id} to {customer_id}, from {operator}")]
    for span in invoice.spans:
        yield from ["", span.facts.say("{period_from} to {period_to}: rate {rate} of {decision}")]
        yield from (f"  {it}" for it in span.measured)
        for line in span.lines:
            yield from ["", f"  {line.facts.item} ({line.slovak}), by {line.source}"]
            worked = f"{line.formula} = {line.result} {head.currency}"
            yield from (f"    {it}" for it in (*line.origin, worked, *line.readings))
    amounts = [f"{line.facts.amount:,}" for span in invoice.spans for line in span.lines]
    added = " + ".join(amounts) + " = " if len(amounts) > 1 else ""
    yield from ["", head.say(f"Net    {added}{{net}} {{currency}}"), f"VAT    {invoice.vat}"]
    yield head.say("Total  {total} {currency}")
