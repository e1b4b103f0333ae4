"""A statement as plain text."""

from collections.abc import Iterator

import polars as pl

from sadzba.common.text import align_columns
from sadzba.ledger.store import Version
from sadzba.reports.explanation.ledger_row import Facts
from sadzba.reports.explanation.statement import Invoice, Statement
from sadzba.reports.wording.alerts import Remark, Standing, changed_inputs
from sadzba.reports.wording.language import Language
from schemas.names import ITEM_LABELS


def explained(statement: Statement, standing: Standing, language: Language) -> Iterator[str]:
    version, alerts = standing.version, [*standing.alerts(language), *statement.alerts]
    yield language.say(
        "{point}, {month}, version {version}",
        point=statement.point, month=version.month, version=version.number,
    )  # fmt: skip
    for alert in alerts:
        yield from ["", f"! {alert.headline}", *[f"  {alert.detail}"] * bool(alert.detail)]
        yield from map(_remark, alert.remarks)
    if statement.remarks:
        yield from ["", *map(_remark, statement.remarks)]
    if len(statement.bill.findings) and not language.is_english:
        yield "  " + language.say("`sadzba export findings` gives the figures and the mend.")
    for invoice in statement.invoices:
        yield from _invoice(invoice)
    if version.number > 1:
        yield from _changes(statement.bill.corrections, version, language)
    # Again, as the top has scrolled away by now.
    if alerts and statement.invoices:
        yield from ["", *(f"! {it.headline}" for it in alerts)]


def _remark(remark: Remark) -> str:
    return f"  {remark.severity} ({remark.code}): {remark.text}"


def _invoice(invoice: Invoice) -> Iterator[str]:
    head, language = invoice.facts, invoice.facts.language
    title = head.say("Invoice {invoice_id} to {customer_id}, from {operator}")
    yield from ["", f"{title} ({head.say('carried over')})" if head.carried_over else title]
    for span in invoice.spans:
        yield from ["", span.facts.say("{period_from} to {period_to}: rate {rate} of {decision}")]
        yield from (f"  {it}" for it in span.measured)
        for line in span.lines:
            named = head.say("{item}, by {source}", item=_name(line.facts), source=line.source)
            worked = f"{line.formula} = {line.result} {head.currency}"
            yield from ["", f"  {named}"]
            yield from (f"    {it}" for it in (*line.origin, worked, *line.interpretations))
    money = language.locale.money
    amounts = [money(line.facts.amount) for span in invoice.spans for line in span.lines]
    added = " + ".join(amounts) + " = " if len(amounts) > 1 else ""
    sums = [
        [language.item("net"), f"{added}{money(head.net)} {head.currency}"],
        [language.item("vat"), invoice.vat],
        [language.item("total"), f"{money(head.total)} {head.currency}"],
    ]
    yield from ["", *map(str.lstrip, align_columns(sums))]


def _name(line: Facts) -> str:
    slovak = ITEM_LABELS[line.item][0]
    return f"{line.item} ({slovak})" if line.language.is_english else slovak


def _changes(corrections: pl.DataFrame, version: Version, language: Language) -> Iterator[str]:
    say = language.say
    yield from ["", say("Since version {version}", version=version.number - 1)]
    inputs = changed_inputs(version, language)
    yield "  " + (
        say("Changed inputs: {inputs}.", inputs=inputs) if inputs else say("No input changed.")
    )
    if corrections.is_empty():
        yield "  " + say("No amount of this point changed.")
        return
    rows = [[say("Customer"), say("Item"), "", say("Before"), say("Now"), say("Difference")]]
    for row in corrections.rows(named=True):
        item = row["item"] if language.is_english else language.item(row["item"])
        amounts = (language.written(row[it]) for it in ("previous_amount", "amount", "difference"))
        rows.append([row["customer_id"].replace("\n", " "), item, row["currency"], *amounts])
    yield from align_columns(rows, right=(3, 4, 5))
