"""The Slovak sentences that the XML and the PDF share."""

from decimal import Decimal

from sadzba.common.locales import NO_BREAK, SLOVAK
from sadzba.invoicing.document import Document, Line
from schemas.documents import Kind
from schemas.names import Item

TITLES = {Kind.INVOICE: "Faktúra", Kind.CREDIT_NOTE: "Dobropis", Kind.DEBIT_NOTE: "Ťarchopis"}
NO_VAT_PAYER = "Dodávateľ nie je platiteľom DPH."


def subject(document: Document) -> str:
    sold = any(it.item == Item.SUPPLY for it in (*document.lines, *document.billed.lines))
    what = "Dodávka a distribúcia" if sold else "Distribúcia"
    return f"{what} elektriny za {SLOVAK.month(document.month)}"


def remarks(document: Document) -> list[str]:
    said = []
    if original := document.original:
        cited = f"č.{NO_BREAK}{original.number} z {SLOVAK.day(original.issue_date)}"
        if document.billed.lines:
            after = document.billed.total
            said.append(
                f"Oprava faktúry {cited}. Zmenené položky sú stornované a vyúčtované znova. "
                f"Celková suma s DPH sa mení z {money(after - document.total, document)} "
                f"na {money(after, document)}."
            )
        else:
            said.append(f"Faktúra {cited} sa ruší v celom rozsahu, vrátane jej opráv.")
    if any(it.metering == "register" and it.billed_kwh for it in document.billed.spans):
        said.append("Spotreba je za celý čas od predchádzajúceho odpočtu elektromera.")
    if document.billed.estimated:
        said.append("Časť spotreby je určená odhadom.")
    return said


def payment_terms(document: Document) -> str:
    if document.due_date:
        return f"Splatné do {SLOVAK.day(document.due_date)}."
    if document.total:
        return "Neuhrádzajte. Ide o sumu vo váš prospech."
    return "Neuhrádzajte. Celková suma sa nemení."


def label(line: Line) -> str:
    return f"Storno: {line.label}" if line.withdrawn else line.label


def money(amount: Decimal, document: Document) -> str:
    return f"{SLOVAK.money(amount)}{NO_BREAK}{document.currency}"
