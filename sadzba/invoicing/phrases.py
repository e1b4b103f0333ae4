"""The Slovak text that a document's XML and PDF share."""

from decimal import Decimal

from sadzba.common.locales import NO_BREAK, SLOVAK
from sadzba.invoicing.document import Document, DocumentLine
from schemas.documents import Kind
from schemas.names import Item

TITLES = {Kind.INVOICE: "Faktúra", Kind.CREDIT_NOTE: "Dobropis", Kind.DEBIT_NOTE: "Ťarchopis"}
NO_VAT_PAYER = "Dodávateľ nie je platiteľom DPH."


def format_subject(document: Document) -> str:
    """Return what the document is for: distribution, or supply and distribution, in a month."""
    has_supply = any(line.item == Item.SUPPLY for line in (*document.lines, *document.billed.lines))
    service = "Dodávka a distribúcia" if has_supply else "Distribúcia"
    return f"{service} elektriny za {SLOVAK.month(document.month)}"


def list_remarks(document: Document) -> list[str]:
    """Return the sentences on what a note corrects, and on energy that was read or estimated."""
    remarks = []
    if original := document.original:
        citation = f"č.{NO_BREAK}{original.number} z {SLOVAK.day(original.issue_date)}"
        if document.billed.lines:
            new_total = document.billed.total
            old_total = new_total - document.total
            remarks.append(
                f"Oprava faktúry {citation}. Zmenené položky sú stornované a vyúčtované znova. "
                f"Celková suma s DPH sa mení z {format_money(old_total, document)} "
                f"na {format_money(new_total, document)}."
            )
        else:
            remarks.append(f"Faktúra {citation} sa ruší v celom rozsahu, vrátane jej opráv.")
    if any(span.metering == "register" and span.billed_kwh for span in document.billed.spans):
        remarks.append("Spotreba je za celý čas od predchádzajúceho odpočtu elektromera.")
    if document.billed.estimated:
        remarks.append("Časť spotreby je určená odhadom.")
    return remarks


def format_payment_terms(document: Document) -> str:
    """Return the sentence that gives the due date, or says why there is nothing to pay."""
    if document.due_date:
        return f"Splatné do {SLOVAK.day(document.due_date)}."
    if document.total:
        return "Neuhrádzajte. Ide o sumu vo váš prospech."
    return "Neuhrádzajte. Celková suma sa nemení."


def format_line_label(line: DocumentLine) -> str:
    """Return a line's label, marked "Storno" if it reverses an earlier line."""
    return f"Storno: {line.label}" if line.withdrawn else line.label


def format_money(amount: Decimal, document: Document) -> str:
    """Return an amount in the Slovak style, with the document's currency."""
    return f"{SLOVAK.money(amount)}{NO_BREAK}{document.currency}"
