"""Rows of a table that are no data: its units under the header, and its totals."""

import re
from collections.abc import Collection
from dataclasses import dataclass

import polars as pl

from sadzba.tabular.cells import TYPED
from sadzba.tabular.numbers import NumberStyle
from schemas.dtypes import EXACT

TOTAL = r"(?i)^(spolu|celk[oe]m|(medzi)?s(ú|u|ou)[čc]et|sum(a|me)?|(sub|grand )?total)\b"
_MEASURE = r"[km]?(w|var|va|v)h?|a|%|€|eur|skk?"
_FORM = r"[dmyrh]{1,4}([-./: ]+[dmyrhs]{1,4})+|-|–|text|áno/nie|deň|dátum"
_UNIT = re.compile(
    rf"[(\[]?(?:v |in )?(?:(?P<measure>({_MEASURE})(/[km]?wh?)?)|{_FORM})[)\]]?", re.I
)
_NUMBER = r"[-−]?\d[\d\s]*([.,]\d{3})*([.,]\d+)?(e[-+]\d+)?"
_FIGURE = rf"^{TYPED}?{_NUMBER}\s*(?i:{_MEASURE})?$|^a formula with"


@dataclass(frozen=True)
class Units:
    row: int
    cells: list[str]


def without_units(rows: pl.DataFrame) -> tuple[pl.DataFrame, Units | None]:
    """A first row of nothing but units."""
    if rows.is_empty():
        return rows, None
    cells = [it or "" for it in rows.head(1).select(r"^\d+$").row(0)]
    labelled = [it for it in cells if it.casefold().rstrip(":") not in ("", "jednotka", "unit")]
    units = [_UNIT.fullmatch(it) for it in labelled]
    # A lone A may be an id.
    telling = (it and it[0] not in "Aa" and (it["measure"] or it[0][0] in "([-–") for it in units)
    if all(units) and any(telling):
        return rows.slice(1), Units(rows["row"][0], cells)
    return rows, None


def totals_in(rows: pl.DataFrame, required: Collection[int], separator: str) -> list[int]:
    """Rows that lack a required cell and have only figures, after a word such as Spolu.

    A last row needs no such word if each of its figures is its column's sum.
    """
    cells = pl.col(r"^\d+$")
    lacking = rows.filter(pl.any_horizontal(False, *(pl.col(str(it)).is_null() for it in required)))
    is_label, is_figure = cells.str.contains(TOTAL), cells.str.contains(_FIGURE)
    labelled = lacking.filter(
        pl.any_horizontal(is_label), pl.all_horizontal((is_label | is_figure).fill_null(True))
    )
    bare = rows["row"].tail(1).is_in(lacking["row"].implode()).any() and is_sum(rows, separator)
    return sorted({*labelled["row"], *(rows["row"].tail(1) if bare else ())})


def is_sum(rows: pl.DataFrame, separator: str) -> bool:
    """Whether each filled cell of the last row is the sum of several cells above it."""

    def adds_up(cells: pl.Series) -> bool:
        figure = NumberStyle.of(cells, separator).canonical(pl.first()).cast(EXACT, strict=False)
        figures = cells.to_frame().select(figure.cast(pl.Decimal(38, 6))).to_series()
        above = figures.head(-1)
        return above.count() > 1 and figures[-1] is not None and above.sum() == figures[-1]

    filled = [it.cast(pl.String) for it in rows.select(r"^\d+$") if it.tail(1).count()]
    return bool(filled) and all(map(adds_up, filled))


def passed_over(name: str, units: Units | None, totals: Collection[int]) -> list[str]:
    """A sentence on each kind of row that was not read."""
    notes = [f"{name}, row {units.row} gives units, and is not read as data."] if units else []
    if totals:
        more = f" So are {len(totals) - 1:,} more." if len(totals) > 1 else ""
        notes.append(f"{name}, row {min(totals)} is a total, and is passed over.{more}")
    return notes
