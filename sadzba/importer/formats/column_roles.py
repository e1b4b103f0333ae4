"""Guesses what the columns beside the values are for, from usual headers and from their cells."""

import re
from collections.abc import Callable, Iterator

import polars as pl

from sadzba.importer.parsing import vocabulary
from sadzba.tabular.cells import NUMBER_MARK, distinct_texts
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
