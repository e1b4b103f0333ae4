"""A line as the sum that a clerk would key in."""

from decimal import ROUND_DOWN, Context, Decimal, localcontext

from flows.basics.text import figure
from flows.reports.explanation.facts import Facts
from schemas.names import Item

WIDE = Context(prec=80)
_SHOWN = Decimal("0.000001")


def formula(line: Facts) -> str:
    parts = ["{quantity} {unit} × {unit_price} {currency}/{per}"]
    if line.item == Item.POWER_FACTOR:
        parts = ["{quantity} {currency} × {percent} %"]
    elif line.unit[0].isdigit():
        parts = ["{quantity} blocks of {unit} × {unit_price} {currency}"]
    parts += ["× {factor}"] * (line.factor != 1)
    parts += ["× {numerator}"] * (line.numerator != 1)
    parts += ["/ {denominator}"] * (line.denominator != 1)
    return line.say(" ".join(parts), per=line.unit, percent=line.unit_price.scaleb(2, WIDE))


def unrounded(line: Facts) -> Decimal:
    with localcontext(WIDE):
        return Decimal(
            line.quantity * line.unit_price * line.factor * line.numerator / line.denominator
        )


def result(exact: Decimal, rounded: Decimal) -> str:
    """As 12.3456, rounded to 12.35."""
    if exact == rounded:
        return f"{rounded:,}"
    return f"{shortened(exact)}, rounded to {rounded:,}"


def shortened(value: Decimal) -> str:
    cut = value.quantize(_SHOWN, ROUND_DOWN, WIDE)
    return figure(cut) if cut == value else f"{cut:,}…"
