"""Parses a column of text into the type that its table's model asks for."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import polars as pl

from sadzba.tabular.cells import NUMBER_MARK, parse_whole_number
from sadzba.tabular.dates import WALL_CLOCK, DateStyle, parse_time_of_day
from sadzba.tabular.numbers import NumberStyle
from sadzba.tabular.slovak import WORDS
from schemas.dtypes import EXACT

_CELL = pl.col("cell")
_TEXT = _CELL.str.strip_prefix(NUMBER_MARK)
_BOOLEANS = dict.fromkeys(["true", "áno", "ano", "a", "yes", "y", "t", "1", "pravda", "x"], True)
_BOOLEANS |= dict.fromkeys(["false", "nie", "ne", "n", "no", "f", "0", "nepravda"], False)
_WEEKDAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
_SLOVAK_WEEKDAYS = ["po", "ut", "st", "št", "pi", "so", "ne"]
_UNIT_SIGNS = {"percent": r"\s*%$", "money": r"\s*(€|EUR|Sk|SKK)$|^(€|EUR)\s*"}
# The unit that a cell may repeat, by the end of its column's name.
_UNITS = {
    "_kwh": "kWh", "_start": "kWh", "_end": "kWh", "_kw": "kW", "_w": "W", "_kva": "kVA",
    "_kv": "kV", "_per_mwh": r"(€|EUR)(\s*/\s*MWh)?",
}  # fmt: skip
_NUMERIC_CODES = ("ico", "dic", "ic_dph")
# What a spreadsheet makes of a long id that it took for a number, such as 1.23E+15.
_MANGLED_ID = r"^\d([.,]\d+)?[eE]\+\d+$"
_BREAKER = r"^(?:([13])\s*[xX×*]\s*)?(\d[\d.,]*)\s*[Aa]?$"
_AMPERE_COLUMNS = ("breaker_a", "rk_a")


@dataclass(frozen=True)
class ColumnSpec:
    """What one field of a pandera model says about the cells of its column."""

    name: str
    dtype: pl.DataType
    required: bool
    form: str
    """How the cells are written, where the type doesn't say: "percent", "month", "time", ..."""
    decimal_places: int
    choices: list[Any]
    expected_by_model: str
    """The model's own description of a valid cell. It may be empty."""

    @classmethod
    def from_field(cls, name: str, field: Any) -> "ColumnSpec":
        """Build the spec from a column of a pandera schema."""
        choices = [
            choice
            for check in field.checks
            for choice in check.statistics.get("allowed_values", [])
        ]
        return cls(
            name=name,
            dtype=field.dtype.type,
            required=not field.nullable,
            form=field.metadata["form"],
            decimal_places=field.metadata["places"],
            choices=choices,
            expected_by_model=field.metadata["expected"],
        )

    @property
    def is_number(self) -> bool:
        """Whether the cells are written as numbers. A time of day is only stored as one."""
        return self.dtype.is_numeric() and self.form != "time"

    @property
    def unit_pattern(self) -> str | None:
        """A pattern for the unit that a cell may have beside its number, as in 218 kWh."""
        units = (rf"(?i)\s*{unit}$" for end, unit in _UNITS.items() if self.name.endswith(end))
        return _UNIT_SIGNS.get(self.form) or next(units, None)

    def is_additive(self, table_columns: Collection[str]) -> bool:
        """Return whether the rows' values add up, unlike a price that several rows may share."""
        is_event_value = self.name == "value" and "kind" in table_columns
        return self.name in ("vt_kwh", "nt_kwh", "amount") or is_event_value

    @property
    def expected(self) -> str:
        """A description of a valid cell, to follow the word "expected" in a message."""
        if self.choices:
            return "one of " + ", ".join(map(str, self.choices))
        if self.dtype.is_decimal():
            number = self.expected_by_model or "a number"
            return f"{number}, with at most {self.decimal_places} decimals"
        by_type = {
            pl.Date: "a date such as 2018-01-31 or 31.1.2018",
            pl.Datetime: "a local time such as 2018-01-31 06:00",
            pl.Boolean: "true or false (or áno, nie, 1, 0)",
        }
        return self.expected_by_model or by_type.get(
            self.dtype.base_type(), "text; in a spreadsheet, format long ids as text"
        )


def parse_column(
    cells: pl.Series, column: ColumnSpec, numbers: NumberStyle, dates: DateStyle
) -> pl.DataFrame:
    """Parse a column's cells, and return one row for each.

    `value` is null if the cell can't be read. `ambiguous` is true if the reason is that it could
    be read in two ways.
    """
    if cells.count() == 0:
        return pl.select(value=pl.repeat(None, len(cells), dtype=column.dtype), ambiguous=False)
    frame = cells.to_frame("cell")
    if column.dtype == pl.String and not (column.form or column.choices):
        text = _TEXT if column.name == "note" else parse_free_text(_CELL)
        return frame.select(value=text, ambiguous=False)
    # Dates, rates and sizes repeat, so each is parsed once.
    distinct = frame.unique()
    if column.is_number:
        bare = _CELL.str.replace(column.unit_pattern, "") if column.unit_pattern else _CELL
        normalized = distinct.with_columns(
            number=numbers.normalize(bare), ambiguous=numbers.is_ambiguous(bare)
        )
        parsed = normalized.select("cell", "ambiguous", value=_cast_number(column))
    elif column.dtype.is_temporal() or column.form == "month":
        parts = distinct.hstack(dates.parse(distinct["cell"], column.name == "valid_to"))
        parsed = parts.select("cell", value=_cast_date(column), ambiguous=dates.is_ambiguous(_CELL))
    else:
        parsed = distinct.with_columns(value=_parse_word(distinct["cell"], column), ambiguous=False)
    return frame.join(parsed, on="cell", how="left", maintain_order="left")


def parse_free_text(cell: pl.Expr) -> pl.Expr:
    """Return a cell's text, or null if it is empty or an id that a spreadsheet has mangled.

    This undoes the two ways of keeping a cell as text in a spreadsheet: ="007" and '=1.
    """
    text = restore_digits(cell.str.strip_prefix(NUMBER_MARK))
    text = text.str.replace(r"""^="(.*)"$|^'('*[=+\-@].*)$""", "${1}${2}")
    return pl.when(~text.str.contains(_MANGLED_ID), text != "").then(text)


def restore_digits(text: pl.Expr) -> pl.Expr:
    """Return the digits of a whole number that a spreadsheet wrote as 101.0 or 1.01E+02.

    Other text stays as it is. So does 1.01E+05, which has lost digits.
    """
    # A spreadsheet keeps 15 digits at most.
    scientific = r"^([1-9])[.,](\d{1,14})[eE]\+(\d{1,3})$"
    exponent = text.str.extract(scientific, 3).cast(pl.UInt32)
    return (
        pl.when(text.str.extract(scientific, 2).str.len_bytes() == exponent)
        .then(text.str.replace(scientific, "${1}${2}"))
        .otherwise(text.str.replace(r"^([1-9]\d*)[.,]00?$", "${1}"))
    )


def split_breaker_cells(cells: pl.DataFrame) -> tuple[pl.DataFrame, pl.Series]:
    """Split a breaker written as 3x63 into 63 amperes and 3 `phases`.

    Return the cells, and a mask of the rows that give two different numbers of phases.
    """
    amperes = [
        pl.col(name)
        for name in _AMPERE_COLUMNS
        if name in cells and cells[name].str.contains(r"\D").any()
    ]
    if not amperes or "phases" not in cells.columns:
        return cells, pl.Series(dtype=pl.Boolean)
    phases = [pl.col("phases"), *(column.str.extract(_BREAKER, 1) for column in amperes)]
    counts = list(map(parse_whole_number, phases))
    disagree = cells.select(pl.max_horizontal(counts) != pl.min_horizontal(counts)).to_series()
    bare_amperes = (column.str.replace(_BREAKER, "${2}") for column in amperes)
    return cells.with_columns(*bare_amperes, phases=pl.coalesce(phases)), disagree


def _cast_number(column: ColumnSpec) -> pl.Expr:
    """Cast the text in `number` to the column's type. Return null if it has too many decimals."""
    value = pl.col("number").cast(EXACT, strict=False)
    places = column.decimal_places if column.dtype.is_decimal() else 0
    # A float's noise, as in 0.30000000000000004, doesn't count as more decimals.
    nearest = pl.when(value.abs() < 10**11).then(value).round(places)
    return pl.when(value.round(11) == nearest).then(nearest).cast(column.dtype, strict=False)


def _cast_date(column: ColumnSpec) -> pl.Expr:
    """Build a month, date or local time from the columns that `DateStyle.parse` returns."""
    day, is_local = pl.col("day"), pl.col("zone").is_null()
    if column.form == "month":
        year_first = _TEXT.str.replace(r"^(\d{1,2})[-./] ?(\d{4})$", "${2}-${1}")
        first_day = year_first.str.replace(r"^(\d{4})(?:[-./](\d{1,2})|(\d\d))$", "${1}-${2}${3}-1")
        month = (
            pl.when(first_day != year_first).then(first_day).str.to_date("%Y-%m-%d", strict=False)
        )
        return pl.coalesce(month, pl.when(day.dt.day() == 1).then(day)).dt.strftime("%Y-%m")
    if column.dtype == pl.Date:
        # A date may carry the time 00:00:00 or 23:59:59.
        return pl.when(is_local, pl.col("seconds").fill_null(0).is_in([0, 86_399])).then(day)
    return pl.when(is_local).then(WALL_CLOCK)


def _parse_word(cells: pl.Series, column: ColumnSpec) -> pl.Expr:
    """Parse a boolean, a time of day, weekdays, a code, or one of the column's choices."""
    lowercase = _TEXT.str.normalize("NFC").str.to_lowercase()
    if column.dtype == pl.Boolean:
        return lowercase.replace_strict(_BOOLEANS, default=None)
    if column.form == "time":
        seconds = pl.lit(parse_time_of_day(cells))
        return pl.when(seconds % 60 == 0).then(seconds // 60).cast(column.dtype)
    if column.form == "days":
        return pl.lit(pl.Series([_parse_weekdays(cell or "") for cell in cells], dtype=pl.String))
    if column.form == "code":
        code = restore_digits(_TEXT) if column.name in _NUMERIC_CODES else _TEXT
        return code.str.replace_all(r"\s", "").str.replace_all("[–‑]", "-").str.to_uppercase()
    if column.choices:
        choice_by_word = {
            _normalize_word(word): choice
            for choice in column.choices
            for word in (choice, *WORDS.get(choice, ()))
        }
        choices = [choice_by_word.get(_normalize_word(cell or "")) for cell in cells]
        return pl.lit(pl.Series(choices, dtype=pl.String))
    return lowercase


def _normalize_word(word: str) -> str:
    """Remove case, accents, spaces and hyphens. Other signs stay, so that 1,2m is not 12m."""
    return re.sub(r"[\s_\-\u0300-\u036f]", "", unicodedata.normalize("NFD", word.lower()))


def _parse_weekdays(text: str) -> str | None:
    """Return the digits of the ISO weekdays that a text names, or None if it can't be read.

    >>> _parse_weekdays("mon-wed+sun")
    '1237'
    """
    indexes = {
        name: index for names in (_WEEKDAYS, _SLOVAK_WEEKDAYS) for index, name in enumerate(names)
    }
    days: set[int] = set()
    ranges = re.sub("all|denne", "mon-sun", re.sub(r"\s*[-–]\s*", "-", text.lower()))
    for day_range in re.split(r"[+,;/ ]+", ranges):
        first, _, last = day_range.partition("-")
        last = last or first
        if first not in indexes or last not in indexes:
            return None
        length = (indexes[last] - indexes[first]) % 7 + 1
        days.update((indexes[first] + step) % 7 + 1 for step in range(length))
    return "".join(map(str, sorted(days)))
