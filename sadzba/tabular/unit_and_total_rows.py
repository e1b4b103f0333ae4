"""Finds the rows of a table that are not data: units under the header, and totals."""

import re
from collections.abc import Collection
from dataclasses import dataclass

import polars as pl

from sadzba.tabular.cells import NUMBER_MARK
from sadzba.tabular.numbers import NumberStyle
from schemas.dtypes import EXACT

TOTAL_LABEL = r"(?i)^(spolu|celk[oe]m|(medzi)?s(ú|u|ou)[čc]et|sum(a|me)?|(sub|grand )?total)\b"
_MEASURE = r"[km]?(w|var|va|v)h?|a|%|€|eur|skk?"
_FORMAT_HINT = r"[dmyrh]{1,4}([-./: ]+[dmyrhs]{1,4})+|-|–|text|áno/nie|deň|dátum"
_UNIT = re.compile(
    rf"[(\[]?(?:v |in )?(?:(?P<measure>({_MEASURE})(/[km]?wh?)?)|{_FORMAT_HINT})[)\]]?", re.I
)
_NUMBER = r"[-−]?\d[\d\s]*([.,]\d{3})*([.,]\d+)?(e[-+]\d+)?"
_QUANTITY = rf"^{NUMBER_MARK}?{_NUMBER}\s*(?i:{_MEASURE})?$|^a formula with"


@dataclass(frozen=True)
class UnitRow:
    """A row under the header that gives each column's unit."""

    number: int
    cells: list[str]


def split_off_unit_row(rows: pl.DataFrame) -> tuple[pl.DataFrame, UnitRow | None]:
    """Remove the first row if it holds nothing but units. Return the other rows, and that one."""
    if rows.is_empty():
        return rows, None
    cells = [cell or "" for cell in rows.head(1).select(r"^\d+$").row(0)]
    filled = [cell for cell in cells if cell.casefold().rstrip(":") not in ("", "jednotka", "unit")]
    if all(map(_UNIT.fullmatch, filled)) and any(map(_is_surely_a_unit, filled)):
        return rows.slice(1), UnitRow(rows["row"][0], cells)
    return rows, None


def _is_surely_a_unit(cell: str) -> bool:
    """Return whether a cell can't be data: it is a measure, a dash, or a hint in brackets."""
    unit = _UNIT.fullmatch(cell)
    if not unit or cell in ("A", "a"):  # A lone A may be an id.
        return False
    return bool(unit["measure"]) or cell[0] in "([-–"


def find_total_rows(rows: pl.DataFrame, required: Collection[int], separator: str) -> list[int]:
    """Return the numbers of the rows that are totals.

    A total lacks a cell in a `required` column, and has only numbers and a word such as Spolu.
    The last row needs no such word if each of its numbers is its column's sum.
    """
    cells = pl.col(r"^\d+$")
    incomplete = rows.filter(
        pl.any_horizontal(False, *(pl.col(str(index)).is_null() for index in required))
    )
    is_label, is_quantity = cells.str.contains(TOTAL_LABEL), cells.str.contains(_QUANTITY)
    labelled = incomplete.filter(
        pl.any_horizontal(is_label), pl.all_horizontal((is_label | is_quantity).fill_null(True))
    )
    totals = set(labelled["row"])
    last_row = rows["row"].tail(1)
    if last_row.is_in(incomplete["row"].implode()).any() and is_last_row_a_sum(rows, separator):
        totals.update(last_row)
    return sorted(totals)


def is_last_row_a_sum(rows: pl.DataFrame, separator: str) -> bool:
    """Return whether each filled cell of the last row is the sum of several cells above it."""

    def ends_in_sum(cells: pl.Series) -> bool:
        style = NumberStyle.detect(cells, separator)
        number = style.normalize(pl.first()).cast(EXACT, strict=False)
        numbers = cells.to_frame().select(number.cast(pl.Decimal(38, 6))).to_series()
        above = numbers.head(-1)
        return above.count() > 1 and numbers[-1] is not None and above.sum() == numbers[-1]

    filled = [cells.cast(pl.String) for cells in rows.select(r"^\d+$") if cells.tail(1).count()]
    return bool(filled) and all(map(ends_in_sum, filled))


def describe_skipped_rows(
    name: str, unit_row: UnitRow | None, total_rows: Collection[int]
) -> list[str]:
    """Return one sentence about the unit row and one about the totals, if the file has them."""
    notes = []
    if unit_row:
        notes.append(f"{name}, row {unit_row.number} gives units, and is not read as data.")
    if total_rows:
        more = f" So are {len(total_rows) - 1:,} more." if len(total_rows) > 1 else ""
        notes.append(f"{name}, row {min(total_rows)} is a total, and is passed over.{more}")
    return notes
