"""Reads invoices from a version, in the words and figures that their documents will have."""

from collections import defaultdict
from decimal import ROUND_HALF_UP, Decimal, localcontext

import polars as pl

from sadzba.common.line_formula import WIDE, InvoiceLine, format_formula
from sadzba.common.locales import SLOVAK
from sadzba.invoicing.document import Billed, Line, Span
from sadzba.ledger.store import Version
from schemas.names import ITEM_LABELS

_PRICE_STEP = Decimal("1e-10")


def billed_in(version: Version, invoices: pl.DataFrame) -> dict[str, Billed]:
    """By `invoice_id`. An invoice with no lines is left out, as one that doesn't exist is."""
    wanted = pl.col("point_id").is_in(invoices["point_id"].implode())
    lines, spans = defaultdict(list), defaultdict(list)
    for row in version.table("invoice_lines", wanted).iter_rows(named=True):
        lines[row["invoice_id"]].append(_line(row))
    for row in version.table("determinants", wanted).iter_rows(named=True):
        spans[row["point_id"], row["customer_id"]].append(Span(**row))
    return {
        it["invoice_id"]: Billed(
            lines=tuple(lines[it["invoice_id"]]),
            spans=tuple(spans[it["point_id"], it["customer_id"]]),
            vat=it["vat"] or Decimal("0.00"),
            estimated=it["estimated"],
        )
        for it in invoices.iter_rows(named=True)
        if it["invoice_id"] in lines
    }


def _line(row: InvoiceLine) -> Line:
    size, _, unit = row["unit"].rpartition(" ")
    with localcontext(WIDE):
        # A price per started 10 W becomes one per watt, for which there is a unit code.
        quantity = row["quantity"] * Decimal(size or 1)
        price = row["unit_price"] * row["factor"] * row["numerator"]
        if (divisor := row["denominator"] * Decimal(size or 1)) != 1:
            price = (price / divisor).quantize(_PRICE_STEP, ROUND_HALF_UP)
        if price < 0:
            quantity, price = -quantity, -price
        quantity, price = quantity.normalize(), price.normalize()
    by_decision = row["clause"] not in ("levies", "contracts")
    return Line(
        item=row["item"],
        label=ITEM_LABELS[row["item"]][0],
        period_from=row["period_from"],
        period_to=row["period_to"],
        quantity=quantity,
        unit=unit,
        price=price,
        amount=row["amount"],
        arithmetic=format_formula(row, SLOVAK),
        basis=f"rozhodnutie ÚRSO {row['decision']}, {row['clause']}" if by_decision else "",
    )
