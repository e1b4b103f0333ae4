"""Writes an invoice line as the calculation that a clerk would type into a calculator."""

from calendar import monthrange
from collections.abc import Mapping
from decimal import Context, Decimal, localcontext
from typing import Any

from sadzba.common.locales import Locale, round_half_up
from schemas.names import Item

WIDE = Context(prec=80)
_DAYS_IN_YEAR = (365, 366, 360)
_MIN_DIGITS = 3

InvoiceLine = Mapping[str, Any]
"""One row of the ledger's `invoice_lines`."""


def format_formula(line: InvoiceLine, locale: Locale) -> str:
    """Return a line's exact calculation, as "0.5 MW × 4,901.5 EUR/MW × 14 / 31"."""
    text, denominator = _format_product(line, locale.number(line["quantity"]), locale)
    for sign, operand in (("×", line["numerator"]), ("/", denominator)):
        if operand != 1:
            text += f" {sign} {locale.number(operand)}"
    return text


def format_short_formula(line: InvoiceLine, locale: Locale, phases: int = 1) -> str:
    """Return a line's calculation for a customer, as "3 × 32 A × 0.2 EUR/A × 15 days / 31 days".

    The quantity has no needless decimals. Give `phases` if it is the amperes of several phases.
    """
    if phases > 1:
        quantity = f"{phases} × {locale.number(WIDE.divide(line['quantity'], phases))}"
    else:
        quantity = locale.number(shorten_quantity(line))
    text, denominator = _format_product(line, quantity, locale)
    if denominator == 1:
        return text
    days = (line["period_to"] - line["period_from"]).days + 1
    if line["numerator"] != days:  # The decision counts a part month by the year.
        text += f" × {line['numerator'] // days}"
    return f"{text} × {locale.days(days)} / {locale.days(int(denominator))}"


def shorten_quantity(line: InvoiceLine) -> Decimal:
    """Round a line's quantity to the fewest decimals that still give its amount to the cent.

    It keeps three decimals, or two of money, and three significant digits. So 49.67047488 MWh
    become 49.67 at 3.27 EUR/MWh, but 49.6705 at 135.50 EUR/MWh.
    """
    quantity: Decimal = line["quantity"]
    fewest = 2 if line["unit"] == line["currency"] else _MIN_DIGITS
    fewest = max(fewest, _MIN_DIGITS - 1 - quantity.adjusted())
    with localcontext(WIDE):
        price = line["unit_price"] * line["factor"] * line["numerator"]
        for places in range(fewest, -int(quantity.as_tuple().exponent)):
            rounded = round_half_up(quantity, places)
            if round_half_up(rounded * price / line["denominator"], 2) == line["amount"]:
                return rounded
    return quantity


def _format_product(line: InvoiceLine, quantity: str, locale: Locale) -> tuple[str, Decimal]:
    """Return a line's calculation up to its part month's share, and that share's denominator."""
    unit, currency, denominator = locale.unit(line["unit"]), line["currency"], line["denominator"]
    price = locale.number(line["unit_price"])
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
    if line["factor"] != 1:
        text += f" × {locale.number(line['factor'])}"
    return text, denominator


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
