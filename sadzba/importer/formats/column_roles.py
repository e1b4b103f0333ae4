"""Guesses what the columns beside the values are for, from usual headers and from their cells."""

import re
from collections.abc import Callable, Iterator
from typing import Literal

import polars as pl

from sadzba.importer.parsing import vocabulary
from sadzba.tabular.cells import NUMBER_MARK, distinct_texts
from sadzba.tabular.dates import DateStyle, parse_time_of_day
from sadzba.tabular.sheets import SheetTable, header_key

TIME_OF_DAY = re.compile(r"\d{1,2}:\d\d(:\d\d)?( ?[AaPp][Mm])?(\s*[-–]\s*\d{1,2}:\d\d(:\d\d)?)?")
# The header keys of each role, in Slovak, English and German.
_HEADER_PATTERNS = {
    "date": "datum|den|day|datumacas|datetime|timestamp|casovapeciatka",
    "time": "(cas|zeit|uhrzeit|time)(od|von|from|start)?|od|von|from|start(time)?|zaciatok"
    "|interval",
    "until": "(cas|zeit|time)?(do|bis|to|end)|endtime|until|koniec(intervalu)?|intervalend",
    "point_id": "(eic|oom|om)(kod|code|eic|om|oom)?|kodeic|(cislo)?odberne(ho)?m(ie|i)st[oa]"
    "|meteringpoint(id)?|point",
    "meter": "(vyrobne)?(cislo)?elektromer[au]?|meter(id|number|no|serial)?|zahler(nummer)?",
    "unit": "(merna)?jednotk[ay]|mj|units?|uom|einheit",
    "series": "typ(profilu|merania)?|type|smer(toku)?|direction|richtung|velicina|obis(kod|code)?"
    "|register|kanal|channel|series",
    "length": "(dlzka|trvanie|duration|length|resolution)(intervalu)?(min|minutes|s)?"
    "|interval(length|min|minutes)|minutes",
    "status": "(status|stav|kvalita|priznak|quality|flag)(hodnoty|merania|dat|udajov|flag|code)?",
}
# A column has one of these roles only if the test accepts one of its cells.
_CELL_TESTS: dict[str, Callable[[str], object]] = {
    "time": TIME_OF_DAY.fullmatch,
    "until": re.compile(r"\d:\d\d").search,
    "unit": vocabulary.find_unit,
    "series": vocabulary.find_series,
    "length": vocabulary.parse_length_seconds,
}
_SAMPLE_SIZE = 200
_COMPARED_ROWS = 20_000
_DAY, _HOUR = 86_400, 3600
_STEPS = (60, 180, 300, 900)


def guess_role(header: str) -> str | None:
    """Return the role that a header suggests, such as "date" or "meter"."""
    key = header_key(header)
    for role, pattern in _HEADER_PATTERNS.items():
        if re.fullmatch(pattern, key):
            return role
    return None


def guess_column_roles(sheet: SheetTable, indexes: list[int]) -> Iterator[tuple[str, int]]:
    """Yield the role and index of each of these columns that has a role.

    A header as vague as Typ or Čas counts only if some cells confirm it. A column with no header
    can only hold quality flags.
    """
    for index in indexes:
        header, cells = sheet.headers[index], sheet.get_column(index)
        role = guess_role(header) if header else "status"
        if not (role and cells.count()):
            continue
        sample = _sample_distinct(cells)
        if role in ("date", "time") and has_dates(cells):
            yield "date", index
        elif not header:
            if any(map(vocabulary.find_quality, sample)):
                yield role, index
        elif role == "status" and header_key(header) == "stav" and len(sample) > 20:
            continue  # Stav is also the word for a dial's value.
        elif role != "date" and any(map(_CELL_TESTS.get(role, bool), sample)):
            yield role, index


def relate_times(
    first: pl.Series, other: pl.Series
) -> Literal["other end", "same", "unrelated"] | None:
    """Return how a column's times relate to the timestamps that are read, whatever its header.

    | the other column is | relation |
    |---|---|
    | mostly whole minutes away, such as 15 | "other end" of the interval |
    | the same time or the other end, in this or another time zone | "same" |
    | different in most rows, with no such pattern | "unrelated" |
    | no times, or only a few, such as the day of the export | None |
    """
    if not other.drop_nulls().head(5).cast(pl.String).str.contains(r"\d:\d\d").any():
        return None
    # An odd stride doesn't fall on the same time of every day.
    stride = len(first) // _COMPARED_ROWS * 6 + 1
    times = pl.DataFrame({"first": first.gather_every(stride), "other": other.gather_every(stride)})
    times = times.cast(pl.String).unique()
    seconds = pl.DataFrame(map(_parse_clock, times)).drop_nulls()
    if seconds.is_empty() or 2 * times["other"].n_unique() <= times["first"].n_unique():
        return None
    offsets = (seconds["other"] - seconds["first"] + _DAY // 2) % _DAY - _DAY // 2
    # An end may be written as 06:14 or 06:14:59.
    offsets = seconds.select(
        pl.when(offsets % 300 >= 240).then(offsets // 300 * 300 + 300).otherwise(offsets)
    ).to_series()
    if (offsets % _HOUR == 0).all():
        return "same"
    within_hour = (offsets % _HOUR).unique()
    if not offsets.abs().is_in(_STEPS).any() and within_hour.is_in([900, 2700]).all():
        return "same"
    is_regular = 2 * offsets.is_in(offsets.mode().head(1).implode()).sum() > len(offsets)
    if len(offsets) == 1:
        return "other end" if abs(offsets[0]) in _STEPS else None
    return "other end" if is_regular or (offsets % 300 == 0).all() else "unrelated"


def _parse_clock(cells: pl.Series) -> pl.Series:
    """Return the seconds since midnight of timestamps or of times. A range gives its end."""
    ends = cells.str.replace(r"^\d{1,2}:\d\d(:\d\d)?\s*[-–]\s*", "")
    in_timestamp = DateStyle(day_first=True).parse(ends)["seconds"]
    return parse_time_of_day(ends).fill_null(in_timestamp).alias(cells.name)


def has_dates(cells: pl.Series) -> bool:
    """Return whether any of a column's first cells starts with a date."""
    first = cells.drop_nulls().head(5).cast(pl.String)
    return bool(first.str.contains(r"^\d{1,4}[-./] ?\d\d?[-./] ?\d{1,4}").any())


def has_numbers(cells: pl.Series) -> bool:
    """Return whether most of a column's first cells are numbers."""
    first = cells.drop_nulls().head(_SAMPLE_SIZE).cast(pl.String)
    return 2 * first.str.contains(rf"^{NUMBER_MARK}?-?\d[\d ]*([.,]\d+)?$").sum() > len(first)


def has_times_of_day(cells: pl.Series) -> bool:
    """Return whether a column of dates has times too, other than a worksheet's 00:00:00."""
    return any(":" in text and not text.endswith(" 00:00:00") for text in _sample_distinct(cells))


def _sample_distinct(cells: pl.Series) -> list[str]:
    texts = distinct_texts(cells).sort().head(_SAMPLE_SIZE)
    return [text.removeprefix(NUMBER_MARK) for text in texts]
