"""Reads the facts that a sheet states above its header, such as its point and unit."""

import re
from collections.abc import Iterator
from decimal import Decimal

from sadzba.common.errors import InputError
from sadzba.importer.context import ExportFacts, Remark
from sadzba.importer.formats.column_roles import guess_role
from sadzba.importer.parsing import vocabulary
from sadzba.tabular.sheets import SheetTable, header_key

_COEFFICIENT = re.compile(r"koeficient\s*([ui])\b[\s=:]*(\d[\d ]*(?:[.,]\d+)?(?![\d/.,]))?", re.I)
_VALUES_IN = re.compile(r"\b(hodnoty|údaje|values|werte)( sú| are)? (v|in) [km]?(w|var)h?\b", re.I)
_POWER_BY_PREFIX = {"cinn": "active", "jalo": "reactive"}


def record_preamble(sheet: SheetTable, facts: ExportFacts) -> None:
    """Record in `facts` what the lines above the header say."""
    pairs = list(_find_labelled_values(sheet))
    has_eic = any(
        guess_role(label) == "point_id" and vocabulary.EIC.match(value) for label, value in pairs
    )
    for label, value in pairs:
        source = f"the line '{label[:40]}' above the header"
        match _guess_label_role(label):
            # If there is an EIC, any other label of the point gives its name or its address.
            case "point_id" if not has_eic:
                facts.record("point", value, source)
            case "point_id" if eic := vocabulary.EIC.match(value):
                facts.record("point", eic[0], source)
            case "meter":
                facts.record("meter", value, source)
            case "unit":
                record_unit(facts, value, source)
            # After Interval or Perióda, a bare number may count the periods, or name a year.
            case "length" if guess_role(label) == "length" or not value.isdecimal():
                facts.record("length", vocabulary.parse_length_seconds(value), source)
            case "series":
                _record_series(facts, value, source)
    cells = [cell for row in sheet.preamble for cell in row]
    if phrase := _VALUES_IN.search(" ".join(cells)):
        record_unit(facts, phrase[0], "the title")
    facts.record("ratio", _multiply_coefficients(sheet, cells, facts), "its Koeficient")


def record_unit(facts: ExportFacts, text: str, source: str) -> None:
    """Record the unit that a text names, if any, and whether it is a reactive one."""
    if unit := vocabulary.find_unit(text):
        facts.record("unit", unit.name, source)
        if unit.is_reactive:
            facts.record("power", "reactive", source)


def _record_series(facts: ExportFacts, text: str, source: str) -> None:
    """Record what a profile's type, such as "Činný odber so stratami", says."""
    key = header_key(text)
    facts.record("series", vocabulary.find_series(text), source)
    facts.record("power", _POWER_BY_PREFIX.get(key[:4]), source)
    if "sostratami" in key:
        facts.record("losses", "included", source)


def list_preamble_remarks(sheet: SheetTable) -> Iterator[Remark]:
    """Yield each line above the header, for what no known label explains."""
    for cells in _list_lines(sheet):
        yield Remark("\t".join(cells), "above the header")


def is_known_label(label: str) -> bool:
    """Return whether `record_preamble` knows what a number after this label means."""
    return bool(_guess_label_role(label) or _COEFFICIENT.search(label))


def _guess_label_role(label: str) -> str | None:
    return "length" if header_key(label) in ("interval", "perioda") else guess_role(label)


def _list_lines(sheet: SheetTable) -> Iterator[list[str]]:
    """Yield the filled cells of each row. A row of labels over a row of values gives its pairs."""
    rows = [
        {index: cell.lstrip("# ") for index, cell in enumerate(row) if cell}
        for row in sheet.preamble
    ]
    rows = list(filter(None, rows))
    while rows:
        row = rows.pop(0)
        if (
            rows
            and row.keys() == rows[0].keys()
            and _are_labels_over_values([*row.values()], [*rows[0].values()])
        ):
            yield from map(list, zip(row.values(), rows.pop(0).values(), strict=True))
        else:
            yield list(row.values())


def _are_labels_over_values(upper: list[str], lower: list[str]) -> bool:
    """Return whether a row has only labels, and the next starts with a value and not a label."""
    if any(re.search(r"\d|[:=].", cell) for cell in upper) or re.search("[:=]($| )", lower[0]):
        return False
    if upper[0].endswith(":") and not upper[-1].endswith(":"):
        return False
    is_number = bool(re.fullmatch(r"[\d.,/ :-]+", lower[0]))
    has_later_label = any(map(guess_role, upper[1:])) and not guess_role(lower[0])
    return is_number or has_later_label


def _find_labelled_values(sheet: SheetTable) -> Iterator[tuple[str, str]]:
    """Yield each label above the header with its value: in the same cell, the next, or below."""
    for cells in _list_lines(sheet):
        for cell, next_cell in zip(cells, [*cells[1:], ""], strict=True):
            label, *rest = re.split("[:=]", cell, maxsplit=1)
            value = rest[0].strip() if rest else ""
            if value:
                yield label.strip(), value
            # In a row of several bare labels, the next cell is a label too, and not a value.
            elif next_cell and not guess_role(next_cell.partition(":")[0]):
                yield label.strip(), next_cell


def _multiply_coefficients(
    sheet: SheetTable, cells: list[str], facts: ExportFacts
) -> Decimal | None:
    """Return the product of the voltage (U) and current (I) transformers' ratios, if stated."""
    texts = dict(_COEFFICIENT.findall(" : ".join(cells).lower())).values()
    factors = [Decimal(text.replace(" ", "").replace(",", ".") or 0) for text in texts]
    if not factors:
        return None
    if all(0 < factor < 10**7 for factor in factors):
        return factors[0] * factors[1] if len(factors) > 1 else factors[0]
    if facts.options.ratio:
        return None
    raise InputError(
        f"{sheet.file_name}: a Koeficient above the header is no plain number above 0. Give the "
        "product of U and I with --ratio."
    )
