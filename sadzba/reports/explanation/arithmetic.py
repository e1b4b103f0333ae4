"""What a line's sum comes to, before and after rounding."""

from decimal import ROUND_DOWN, Decimal, localcontext

from sadzba.common.line_formula import WIDE
from sadzba.reports.explanation.ledger_row import Facts
from sadzba.reports.wording.language import Language

_SHOWN = Decimal("0.000001")


def unrounded(line: Facts) -> Decimal:
    with localcontext(WIDE):
        return Decimal(
            line.quantity * line.unit_price * line.factor * line.numerator / line.denominator
        )


def kilo(line: Facts) -> Decimal:
    """A line's quantity in kW or kWh."""
    return Decimal(line.quantity * (1000 if line.unit.startswith("M") else 1))


def result(exact: Decimal, rounded: Decimal, language: Language, places: int = 2) -> str:
    """As 12.3456, rounded to 12.35."""
    number = language.locale.number
    if exact == rounded:
        return number(rounded, places)
    return language.say(
        "{exact}, rounded to {rounded}",
        exact=shortened(exact, language),
        rounded=number(rounded, places),
    )


def shortened(value: Decimal, language: Language) -> str:
    cut = value.quantize(_SHOWN, ROUND_DOWN, WIDE)
    return language.locale.number(cut) if cut == value else f"{language.locale.number(cut, 6)}…"
