"""An invoice line as the sum that a clerk would key in. It has no words, only figures and units."""

from calendar import monthrange
from collections.abc import Mapping
from decimal import Context, Decimal
from typing import Any

from sadzba.common.locales import Locale
from schemas.names import Item

WIDE = Context(prec=80)
_DAYS_IN_YEAR = (365, 366, 360)

InvoiceLine = Mapping[str, Any]
"""Of the ledger's `invoice_lines`."""


def format_formula(line: InvoiceLine, locale: Locale) -> str:
    """As 0.5 MW × 4,901.5 EUR/MW × 14 / 31."""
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
    return text + "".join(f" {sign} {locale.number(it)}" for sign, it in steps if it != 1)


def recover_cos_phi(line: InvoiceLine) -> Decimal:
    """A reserved transformer's `denominator` is this × the denominator of its part month."""
    first = line["period_from"]
    days, month_days = (line["period_to"] - first).days + 1, monthrange(first.year, first.month)[1]
    if days == month_days:
        return Decimal(line["denominator"])
    by_days = _DAYS_IN_YEAR if line["numerator"] == 12 * days else (month_days,)
    quotients = (WIDE.divide(line["denominator"], it) for it in by_days)
    # Only the year's true length divides it into a short figure.
    return min(quotients, key=lambda it: len(it.normalize(WIDE).as_tuple().digits))
