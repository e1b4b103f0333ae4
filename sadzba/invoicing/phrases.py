"""The Slovak text that a document's XML and PDF share."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from sadzba.common.locales import NO_BREAK, SLOVAK
from sadzba.invoicing.document import FIRST_WORDING, Document, DocumentLine, DocumentSpan
from schemas.documents import Kind
from schemas.names import Item

TITLES = {Kind.INVOICE: "Faktúra", Kind.CREDIT_NOTE: "Dobropis", Kind.DEBIT_NOTE: "Ťarchopis"}
NO_VAT_PAYER = "Dodávateľ nie je platiteľom DPH."
FLAT_FEE = "Pevná mesačná platba"
NO_VALUE = "–"
RK_TYPES = {"12m": "12-mesačná", "3m": "3-mesačná", "1m": "mesačná"}


def format_subject(document: Document) -> str:
    """Return what the document is for: distribution, or supply and distribution, in a month."""
    has_supply = any(line.item == Item.SUPPLY for line in (*document.lines, *document.billed.lines))
    service = "Dodávka a distribúcia" if has_supply else "Distribúcia"
    return f"{service} elektriny za {SLOVAK.month(document.month)}"


def list_remarks(document: Document) -> list[str]:
    """Return the sentences on what a note corrects, and on how the energy was found."""
    remarks = []
    if original := document.original:
        dated = "z" if document.wording == FIRST_WORDING else "zo dňa"
        citation = f"č.{NO_BREAK}{original.number} {dated} {SLOVAK.day(original.issue_date)}"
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
    remarks += document.changes
    spans = document.billed.spans
    remarks += _describe_transformer_losses(spans)
    was_read = any(span.metering == "register" and span.billed_kwh for span in spans)
    if was_read and not document.billed.readings:
        remarks.append("Spotreba je za celý čas od predchádzajúceho odpočtu elektromera.")
    if document.billed.estimated:
        remarks.append("Časť spotreby je určená odhadom.")
    return remarks


def _describe_transformer_losses(spans: tuple[DocumentSpan, ...]) -> Iterator[str]:
    """Yield a sentence for each span whose billed energy is more than its meter measured."""
    for span in spans:
        if span.transformer_loss_pct and span.measured_kwh:
            yield (
                f"Za obdobie {format_period(span.period_from, span.period_to)} bolo namerané "
                f"{format_quantity(span.measured_kwh, 'kWh')}. Po pripočítaní strát transformátora "
                f"{SLOVAK.number(span.transformer_loss_pct)} % sa účtuje "
                f"{format_quantity(span.billed_kwh, 'kWh')}."
            )


def describe_readings(document: Document) -> Iterator[str]:
    """Yield a sentence for each reading, with its days, meter, dials and ratio."""
    for reading in document.billed.readings:
        meter = f" elektromera č. {reading.meter}" if reading.meter else ""
        parts = []
        for band, start, end, kwh in reading.list_dials():
            dials = ""
            if start is not None and end is not None:
                dials = f"stav z {SLOVAK.number(start)} na {SLOVAK.number(end)}, "
                if reading.ratio not in (None, 1):
                    dials += f"násobiteľ {format_exact(reading.ratio)}, "
            parts.append(f"{band} {dials}spotreba {format_quantity(kwh, 'kWh')}".lstrip())
        period = format_period(reading.read_from, reading.read_to)
        yield f"Odpočet{meter} za {period}: {'; '.join(parts)}."


def format_payment_terms(document: Document) -> str:
    """Return the sentence that gives the due date, or says why there is nothing to pay."""
    if document.due_date:
        return f"Splatné do {SLOVAK.day(document.due_date)}."
    if not document.total:
        return "Neuhrádzajte. Celková suma sa nemení."
    if document.wording == FIRST_WORDING:
        return "Neuhrádzajte. Ide o sumu vo váš prospech."
    return "Neuhrádzajte. Sumu vám vrátime alebo ju započítame."


def format_line_label(line: DocumentLine) -> str:
    """Return a line's label, marked "Storno" if it reverses an earlier line."""
    return f"Storno: {line.label}" if line.withdrawn else line.label


def format_money(amount: Decimal, document: Document) -> str:
    """Return an amount in the Slovak style, with the document's currency."""
    return f"{SLOVAK.money(amount)}{NO_BREAK}{document.currency}"


def format_quantity(value: Decimal | None, unit: str = "") -> str:
    """Return a quantity to three decimals at most, with its unit. No value gives a dash."""
    return NO_VALUE if value is None else f"{SLOVAK.rounded(value)} {unit}".rstrip()


def format_exact(value: Decimal | None, unit: str = "") -> str:
    """Return a quantity with all its decimals, and its unit. No value gives a dash."""
    return NO_VALUE if value is None else f"{SLOVAK.number(value)} {unit}".rstrip()


def format_breaker(span: DocumentSpan) -> str:
    """Return the breaker that was priced, as "3 × 32 A", or "" if none was."""
    return f"{span.phases} × {format_exact(span.amperes, 'A')}" if span.amperes else ""


def format_period(first: date, last: date) -> str:
    """Return a range of days, as "1. – 31. 1. 2018" if they are in one month."""
    if first == last:
        return SLOVAK.day(last)
    if (first.year, first.month) == (last.year, last.month):
        return f"{first.day}. – {SLOVAK.day(last)}"
    return f"{SLOVAK.day(first)} – {SLOVAK.day(last)}"
