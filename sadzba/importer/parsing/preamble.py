"""What a sheet states above its header."""

import re
from collections.abc import Iterator
from decimal import Decimal

from sadzba.common.errors import InputError
from sadzba.importer.facts import Facts
from sadzba.importer.formats.column_roles import role_of
from sadzba.importer.parsing import vocabulary
from sadzba.tabular.sheets import Sheet, header_key

_COEFFICIENT = re.compile(r"koeficient\s*([ui])\b[\s=:]*(\d[\d ]*(?:[.,]\d+)?(?![\d/.,]))?", re.I)
_VALUES_IN = re.compile(r"\b(hodnoty|údaje|values|werte)( sú| are)? (v|in) [km]?(w|var)h?\b", re.I)


def state_preamble(sheet: Sheet, facts: Facts) -> None:
    pairs = list(_pairs(sheet))
    has_eic = any(role_of(label) == "point_id" and vocabulary.EIC.match(it) for label, it in pairs)
    for label, value in pairs:
        source = f"the line '{label[:40]}' above the header"
        match "length" if header_key(label) in ("interval", "perioda") else role_of(label):
            # Beside an EIC, the point's other label is its name or its address.
            case "point_id" if not has_eic:
                facts.state("point", value, source)
            case "point_id" if eic := vocabulary.EIC.match(value):
                facts.state("point", eic[0], source)
            case "meter":
                facts.state("meter", value, source)
            case "unit":
                state_unit(facts, value, source)
            # A bare number there may count the periods, or name a year.
            case "length" if role_of(label) == "length" or not value.isdecimal():
                facts.state("length", vocabulary.seconds_in(value), source)
            case "series":
                _state_series(facts, value, source)
    if stated := _VALUES_IN.search(" ".join(it for row in sheet.above for it in row)):
        state_unit(facts, stated[0], "the title")
    facts.state("ratio", _coefficients(sheet, facts), "its Koeficient")


def state_unit(facts: Facts, text: str, source: str) -> None:
    if unit := vocabulary.unit_in(text):
        facts.state("unit", unit.name, source)
        if unit.is_reactive:
            facts.state("power", "reactive", source)


def _state_series(facts: Facts, text: str, source: str) -> None:
    key = header_key(text)
    facts.state("series", vocabulary.series_in(text), source)
    facts.state("power", {"cinn": "active", "jalo": "reactive"}.get(key[:4]), source)
    if "sostratami" in key:
        facts.state("losses", "included", source)


def _pairs(sheet: Sheet) -> Iterator[tuple[str, str]]:
    """Labels and their values, in one cell or in two."""
    for row in sheet.above:
        cells = [it.lstrip("# ") for it in row if it]
        for cell, following in zip(cells, [*cells[1:], ""], strict=False):
            label, value = (it.strip() for it in [*re.split("[:=]", cell, maxsplit=1), ""][:2])
            # A row of several bare labels is a header, and the next one is no value.
            if value or (following and not role_of(following.partition(":")[0])):
                yield label, value or following


def _coefficients(sheet: Sheet, facts: Facts) -> Decimal | None:
    """The product of the voltage and current transformers' ratios."""
    stated = dict(_COEFFICIENT.findall(" : ".join(it for row in sheet.above for it in row).lower()))
    factors = [Decimal(it.replace(" ", "").replace(",", ".") or 0) for it in stated.values()]
    if not all(0 < it < 10**7 for it in factors):
        if facts.options.ratio:
            return None
        raise InputError(
            f"{sheet.name}: a Koeficient above the header is no plain number above 0. Give the "
            "product of U and I with --ratio."
        )
    return factors[0] * (factors[1] if factors[1:] else 1) if factors else None
