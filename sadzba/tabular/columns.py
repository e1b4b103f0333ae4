"""Turns a column of text into the type that its table's model asks for."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import polars as pl

from sadzba.tabular.cells import TYPED
from sadzba.tabular.dates import WALL_CLOCK, DateStyle, seconds_of
from sadzba.tabular.numbers import NumberStyle
from sadzba.tabular.slovak import WORDS
from schemas.dtypes import EXACT

_CELL = pl.col("cell")
_TEXT = _CELL.str.strip_prefix(TYPED)
_BOOLEANS = dict.fromkeys(["true", "áno", "ano", "a", "yes", "y", "t", "1", "pravda", "x"], True)
_BOOLEANS |= dict.fromkeys(["false", "nie", "ne", "n", "no", "f", "0", "nepravda"], False)
_WEEK = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
_SLOVAK_WEEK = ["po", "ut", "st", "št", "pi", "so", "ne"]
_UNITS = {"percent": r"\s*%$", "money": r"\s*(€|EUR|Sk|SKK)$|^(€|EUR)\s*"}
# What a spreadsheet makes of a long id that it took for a number.
_MANGLED_ID = r"^\d([.,]\d+)?[eE]\+\d+$"


@dataclass(frozen=True)
class Column:
    """One field of a pandera model."""

    name: str
    dtype: pl.DataType
    required: bool
    form: str
    places: int
    choices: list[Any]
    stated: str

    @classmethod
    def of(cls, name: str, field: Any) -> "Column":
        choices = [
            it for check in field.checks for it in check.statistics.get("allowed_values", [])
        ]
        notes = field.metadata
        return cls(
            name,
            field.dtype.type,
            not field.nullable,
            notes["form"],
            notes["places"],
            choices,
            notes["expected"],
        )

    @property
    def is_number(self) -> bool:
        return self.dtype.is_numeric() and self.form != "time"

    def adds_up(self, beside: Collection[str]) -> bool:
        """Unlike a term or a price, which may well hold for several rows."""
        is_events_value = self.name == "value" and "kind" in beside
        return self.name in ("vt_kwh", "nt_kwh", "amount") or is_events_value

    @property
    def expected(self) -> str:
        if self.choices:
            return "one of " + ", ".join(map(str, self.choices))
        if self.dtype.is_decimal():
            return f"{self.stated or 'a number'}, with at most {self.places} decimals"
        by_type = {
            pl.Date: "a date such as 2018-01-31 or 31.1.2018",
            pl.Datetime: "a local time such as 2018-01-31 06:00",
            pl.Boolean: "true or false (or áno, nie, 1, 0)",
        }
        return self.stated or by_type.get(
            self.dtype.base_type(), "text; in a spreadsheet, format long ids as text"
        )


def parsed(
    cells: pl.Series, column: Column, numbers: NumberStyle, dates: DateStyle
) -> pl.DataFrame:
    """Each cell's `value`, null if it can't be read, and whether that is as it is `ambiguous`."""
    if cells.count() == 0:
        return pl.select(value=pl.repeat(None, len(cells), dtype=column.dtype), ambiguous=False)
    frame = cells.to_frame("cell")
    if column.dtype == pl.String and not (column.form or column.choices):
        return frame.select(
            value=_TEXT if column.name == "note" else free_text(_CELL), ambiguous=False
        )
    # Dates, rates and sizes repeat, so each is read once.
    distinct = frame.unique()
    if column.is_number:
        bare = _CELL.str.replace(_UNITS[column.form], "") if column.form in _UNITS else _CELL
        figures = distinct.with_columns(
            figure=numbers.canonical(bare), ambiguous=numbers.ambiguous(bare)
        )
        read = figures.select("cell", "ambiguous", value=_number(column))
    elif column.dtype.is_temporal() or column.form == "month":
        parts = distinct.hstack(dates.parts(distinct["cell"]))
        read = parts.select("cell", value=_moment(column), ambiguous=dates.ambiguous(_CELL))
    else:
        read = distinct.with_columns(value=_word(distinct["cell"], column), ambiguous=False)
    return frame.join(read, on="cell", how="left", maintain_order="left")


def free_text(cell: pl.Expr) -> pl.Expr:
    """Undoes the two ways of keeping a cell text in a spreadsheet: ="007" and '=1."""
    text = cell.str.strip_prefix(TYPED).str.replace(r"""^="(.*)"$|^'('*[=+\-@].*)$""", "${1}${2}")
    return pl.when(~text.str.contains(_MANGLED_ID), text != "").then(text)


def _number(column: Column) -> pl.Expr:
    value = pl.col("figure").cast(EXACT, strict=False)
    places = column.places if column.dtype.is_decimal() else 0
    # A float's noise, as in 0.30000000000000004, is no seventh decimal.
    nearest = pl.when(value.abs() < 10**11).then(value).round(places)
    return pl.when(value.round(11) == nearest).then(nearest).cast(column.dtype, strict=False)


def _moment(column: Column) -> pl.Expr:
    day, local = pl.col("day"), pl.col("zone").is_null()
    if column.form == "month":
        text = _TEXT.str.replace(r"^(\d{1,2})[-./] ?(\d{4})$", "${2}-${1}")
        first = text.str.replace(r"^(\d{4})(?:[-./](\d{1,2})|(\d\d))$", "${1}-${2}${3}-1")
        written = pl.when(first != text).then(first).str.to_date("%Y-%m-%d", strict=False)
        return pl.coalesce(written, pl.when(day.dt.day() == 1).then(day)).dt.strftime("%Y-%m")
    if column.dtype == pl.Date:
        return pl.when(local, pl.col("seconds").fill_null(0).is_in([0, 86_399])).then(day)
    return pl.when(local).then(WALL_CLOCK)


def _word(cells: pl.Series, column: Column) -> pl.Expr:
    lower = _TEXT.str.normalize("NFC").str.to_lowercase()
    if column.dtype == pl.Boolean:
        return lower.replace_strict(_BOOLEANS, default=None)
    if column.form == "time":
        seconds = pl.lit(seconds_of(cells))
        return pl.when(seconds % 60 == 0).then(seconds // 60).cast(column.dtype)
    if column.form == "days":
        return pl.lit(pl.Series([_weekdays(cell or "") for cell in cells], dtype=pl.String))
    if column.form == "code":
        return _TEXT.str.replace_all(r"\s", "").str.replace_all("[–‑]", "-").str.to_uppercase()
    if column.choices:
        by_key = {_bare(word): it for it in column.choices for word in (it, *WORDS.get(it, ()))}
        return pl.lit(pl.Series([by_key.get(_bare(it or "")) for it in cells], dtype=pl.String))
    return lower


def _bare(word: str) -> str:
    """Without case, accents, spaces and hyphens. Other signs stay, so that 1,2m is not 12m."""
    return re.sub(r"[\s_\-\u0300-\u036f]", "", unicodedata.normalize("NFD", word.lower()))


def _weekdays(text: str) -> str | None:
    """`mon-wed+sun` as the digits of its ISO weekdays: 1237."""
    numbers = {name: at for names in (_WEEK, _SLOVAK_WEEK) for at, name in enumerate(names)}
    days: set[int] = set()
    ranges = re.sub("all|denne", "mon-sun", re.sub(r"\s*[-–]\s*", "-", text.lower()))
    for part in re.split(r"[+,;/ ]+", ranges):
        first, _, last = part.partition("-")
        if first not in numbers or (last or first) not in numbers:
            return None
        length = (numbers[last or first] - numbers[first]) % 7 + 1
        days.update((numbers[first] + step) % 7 + 1 for step in range(length))
    return "".join(map(str, sorted(days)))
