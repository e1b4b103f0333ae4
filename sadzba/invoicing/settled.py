"""Reads a version's invoices as documents show them: with Slovak text, spans and readings."""

from collections import defaultdict
from decimal import ROUND_HALF_UP, Decimal, localcontext

import polars as pl

from sadzba.common.line_formula import WIDE, InvoiceLine, format_short_formula
from sadzba.common.locales import SLOVAK
from sadzba.invoicing.document import DocumentLine, DocumentReading, DocumentSpan, SettledInvoice
from sadzba.invoicing.phrases import FLAT_FEE
from sadzba.ledger.store import Version
from schemas.names import ITEM_LABELS, Item

_PRICE_STEP = Decimal("1e-10")


def read_settled_invoices(version: Version, invoices: pl.DataFrame) -> dict[str, SettledInvoice]:
    """Return the version's content of each `invoice_id` in `invoices` that has lines."""
    is_wanted = pl.col("point_id").is_in(invoices["point_id"].implode())
    lines, spans, readings = defaultdict(list), defaultdict(list), defaultdict(list)
    for row in version.table("determinants", is_wanted).iter_rows(named=True):
        spans[row["point_id"], row["customer_id"]].append(DocumentSpan(**row))
    for row in version.table("invoice_lines", is_wanted).iter_rows(named=True):
        own_spans = spans[row["point_id"], row["customer_id"]]
        span = next(span for span in own_spans if span.period_from == row["period_from"])
        lines[row["invoice_id"]].append(_make_document_line(row, span))
    # Release 0.1.0 didn't record its readings, so there is nothing to print of them.
    is_recorded = pl.col("read_from").is_not_null()
    for row in version.table("billed_readings", is_wanted, is_recorded).iter_rows(named=True):
        readings[row["point_id"], row["customer_id"]].append(DocumentReading(**row))
    return {
        invoice["invoice_id"]: SettledInvoice(
            lines=tuple(lines[invoice["invoice_id"]]),
            spans=tuple(spans[invoice["point_id"], invoice["customer_id"]]),
            vat=invoice["vat"] or Decimal("0.00"),
            estimated=invoice["estimated"],
            readings=tuple(readings[invoice["point_id"], invoice["customer_id"]]),
        )
        for invoice in invoices.iter_rows(named=True)
        if invoice["invoice_id"] in lines
    }


def _make_document_line(row: InvoiceLine, span: DocumentSpan) -> DocumentLine:
    """Turn a line of the ledger into one quantity and one price, with Slovak text."""
    # A price per started "10 W" becomes a price per watt, for which UBL has a unit code.
    size_text, _, unit = row["unit"].rpartition(" ")
    unit_size = Decimal(size_text or 1)
    with localcontext(WIDE):
        quantity = row["quantity"] * unit_size
        price = row["unit_price"] * row["factor"] * row["numerator"]
        divisor = row["denominator"] * unit_size
        if divisor != 1:
            price = (price / divisor).quantize(_PRICE_STEP, ROUND_HALF_UP)
        if price < 0:  # An e-invoice may have a negative quantity, but no negative price.
            quantity, price = -quantity, -price
        quantity, price = quantity.normalize(), price.normalize()
    cites_decision = row["clause"] not in ("levies", "contracts")
    return DocumentLine(
        item=row["item"],
        label=FLAT_FEE if _is_flat_fee(row, span) else ITEM_LABELS[row["item"]][0],
        period_from=row["period_from"],
        period_to=row["period_to"],
        quantity=quantity,
        unit=unit,
        price=price,
        amount=row["amount"],
        arithmetic=format_short_formula(row, SLOVAK, _count_charged_phases(row, span)),
        basis=f"rozhodnutie ÚRSO {row['decision']}, {row['clause']}" if cites_decision else "",
    )


def _is_flat_fee(row: InvoiceLine, span: DocumentSpan) -> bool:
    """Return whether a line is a metered point's monthly fee that no breaker's band has set."""
    is_monthly_fee = row["item"] == Item.CAPACITY and row["unit"] == "month"
    return is_monthly_fee and span.amperes is None and span.metering != "unmetered"


def _count_charged_phases(row: InvoiceLine, span: DocumentSpan) -> int:
    """Return the breaker's phases if a line charges each ampere of each of them, or else 1."""
    if row["unit"] != "A" or not span.amperes or not span.phases:
        return 1
    return span.phases if row["quantity"] == WIDE.multiply(span.amperes, span.phases) else 1
