"""Writes an invoice line as the calculation that a clerk would type into a calculator."""

from calendar import monthrange
from collections.abc import Mapping
from decimal import Context, Decimal
from typing import Any

from sadzba.common.locales import Locale
from schemas.names import Item

WIDE = Context(prec=80)
_DAYS_IN_YEAR = (365, 366, 360)

InvoiceLine = Mapping[str, Any]
"""One row of the ledger's `invoice_lines`."""


def format_formula(line: InvoiceLine, locale: Locale) -> str:
    """Return a line's calculation, as "0.5 MW × 4,901.5 EUR/MW × 14 / 31"."""
    unit, currency, denominator = locale.unit(line["unit"]), line["currency"], line["denominator"]
    quantity, price = locale.number(line["quantity"]), locale.number(line["unit_price"])
    if line["item"] == Item.POWER_FACTOR:
        text = f"{quantity} {currency} × {locale.number(line['unit_price'].scaleb(2, WIDE))} %"
    elif line["item"] == Item.RESERVED_TRANSFORMER:
        cos_phi, apparent = recover_cos_phi(line), unit.replace("W", "VA")
        text = f"{quantity} {unit} / {locale.number(cos_phi)} × {price} {currency}/{apparent}"
        denominator = WIDE.divide(denominator, cos_phi)
    elif unit[0].isdigit():
        text = f"{quantity} ({unit}) × {price} {currency}"
    else:
        text = f"{quantity} {unit} × {price} {currency}/{unit}"
    steps = (("×", line["factor"]), ("×", line["numerator"]), ("/", denominator))
    for sign, operand in steps:
        if operand != 1:
            text += f" {sign} {locale.number(operand)}"
    return text


def recover_cos_phi(line: InvoiceLine) -> Decimal:
    """Return the cos φ that a `reserved_transformer` line used to turn kW into kVA.

    The line stores only the product of that cos φ and its part month's denominator.
    """
    first = line["period_from"]
    days, month_days = (line["period_to"] - first).days + 1, monthrange(first.year, first.month)[1]
    if days == month_days:
        return Decimal(line["denominator"])
    denominators = _DAYS_IN_YEAR if line["numerator"] == 12 * days else (month_days,)
    quotients = (WIDE.divide(line["denominator"], candidate) for candidate in denominators)
    # Only the true length of the year gives a quotient with few digits.
    return min(quotients, key=lambda value: len(value.normalize(WIDE).as_tuple().digits))
