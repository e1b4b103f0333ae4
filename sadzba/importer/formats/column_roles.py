"""What the columns beside the values are for, by their usual headers and by what they hold."""

import re
from collections.abc import Callable, Iterator

import polars as pl

from sadzba.importer.parsing import vocabulary
from sadzba.tabular.cells import TYPED, distinct
from sadzba.tabular.sheets import Sheet, header_key

TIME_OF_DAY = re.compile(r"\d{1,2}:\d\d(:\d\d)?( ?[AaPp][Mm])?(\s*[-–]\s*\d{1,2}:\d\d(:\d\d)?)?")
_HEADERS = {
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
_SAMPLE = 200


def role_of(header: str) -> str | None:
    return next(
        (it for it, keys in _HEADERS.items() if re.fullmatch(keys, header_key(header))), None
    )


def columns_by_role(sheet: Sheet, free: list[int]) -> Iterator[tuple[str, int]]:
    """A header as vague as Typ or Čas counts only if some cells bear it out."""
    fits: dict[str, Callable[[str], object]] = {
        "time": TIME_OF_DAY.fullmatch,
        "until": re.compile(r"\d:\d\d").search,
        "unit": vocabulary.unit_in,
        "series": vocabulary.series_in,
        "length": vocabulary.seconds_in,
    }
    for at in free:
        header, cells = sheet.headers[at], sheet.rows[str(at)]
        role = role_of(header) if header else "status"
        if not (role and cells.count()):
            continue
        sample = _sample(cells)
        if role in ("date", "time") and holds_dates(cells):
            yield "date", at
        elif not header:
            yield from [(role, at)] * any(map(vocabulary.quality_in, sample))
        elif role == "status" and header_key(header) == "stav" and len(sample) > 20:
            continue  # It is also the word for a dial's value.
        elif role != "date" and any(map(fits.get(role, bool), sample)):
            yield role, at


def holds_dates(cells: pl.Series) -> bool:
    first = cells.drop_nulls().head(5).cast(pl.String)
    return bool(first.str.contains(r"^\d{1,4}[-./] ?\d\d?[-./] ?\d{1,4}").any())


def holds_numbers(cells: pl.Series) -> bool:
    first = cells.drop_nulls().head(_SAMPLE).cast(pl.String)
    return 2 * first.str.contains(rf"^{TYPED}?-?\d[\d ]*([.,]\d+)?$").sum() > len(first)


def holds_times(cells: pl.Series) -> bool:
    return any(":" in it and not it.endswith(" 00:00:00") for it in _sample(cells))


def _sample(cells: pl.Series) -> list[str]:
    return [it.removeprefix(TYPED) for it in distinct(cells).sort().head(_SAMPLE)]
