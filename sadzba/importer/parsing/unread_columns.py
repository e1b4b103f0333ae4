"""Accounts for each column that the layout doesn't read, by what its cells hold.

| the column holds | result |
|---|---|
| nothing, or one value | Its header or its value is a remark. |
| a few changing codes | A warning, as they may be quality flags, bands, units or points. |
| times that don't follow the timestamps | A warning. |
| anything else, such as other measurements | It is only listed. |
"""

import re
from collections.abc import Container, Iterator

import polars as pl

from sadzba.importer.context import Remark
from sadzba.importer.formats.column_roles import guess_role, has_dates, has_numbers, relate_times
from sadzba.importer.formats.layout import Layout, list_ignored_columns, name_column
from sadzba.importer.options import Options
from sadzba.importer.parsing import vocabulary
from sadzba.importer.parsing.remarks import describe_unexplained
from sadzba.tabular.cells import NUMBER_MARK, distinct_texts
from sadzba.tabular.sheets import SheetTable
from schemas.inputs import BANDS

_MAX_CODES = 12
_SAMPLE_SIZE = 1000
_CODES_QUOTED = 5
_OTHER_UNIT = re.compile(r"°|[(\[](?:k?V|A|Hz|%)[)\]]")


def list_unread_columns(sheet: SheetTable, layout: Layout, options: Options) -> list[int]:
    """Return the indexes of the columns that are neither read nor ignored."""
    taken = layout.used_indexes | list_ignored_columns(sheet, options)
    return [index for index in range(len(sheet.headers)) if index not in taken]


def list_column_remarks(sheet: SheetTable, unread: list[int]) -> Iterator[Remark]:
    """Yield the header of each empty column, and the value of each constant one."""
    for index in unread:
        cells = sheet.get_column(index)
        if not cells.count():
            yield Remark(sheet.headers[index], "in the header")
        elif len(codes := _list_codes(cells)) == 1:
            yield Remark(codes[0], f"in the column '{name_column(sheet, index)}'")


def describe_unread_columns(
    name: str, sheet: SheetTable, layout: Layout, unread: list[int], points: Container[str]
) -> Iterator[str]:
    """Yield a note that lists the unread columns, and a warning for each that may matter."""
    filled = [index for index in unread if sheet.get_column(index).count()]
    if filled:
        names = ", ".join(name_column(sheet, index) for index in filled)
        yield f"{name}: columns not read: {names}. To read one, give --column."
    clock = sheet.get_column(layout.labels.get("time", layout.timestamp_index))
    for index in filled:
        cells, column = sheet.get_column(index), name_column(sheet, index)
        # A known layout has a status after each series, and some series are not billed.
        is_status_of_unread = guess_role(sheet.headers[index]) == "status" and index - 1 in filled
        if relate_times(clock, cells) in ("unrelated", "other end"):
            quoted, flag = cells.drop_nulls()[0], ["--column", f"interval_end={column}"]
        elif not is_status_of_unread and (codes := _find_changing_codes(sheet, layout, index)):
            quoted, flag = ", ".join(codes[:_CODES_QUOTED]), _suggest_flags(column, codes, points)
        else:
            continue
        remark = Remark(quoted, f"in the column '{column}'")
        yield describe_unexplained(name, remark, "that is not read", flag, column)


def _list_codes(cells: pl.Series) -> list[str]:
    """Return a column's distinct values, or none if it has more than a few."""
    if cells.head(_SAMPLE_SIZE).n_unique() > _MAX_CODES + 1:
        return []
    texts = distinct_texts(cells)
    return sorted(texts.str.strip_prefix(NUMBER_MARK)) if len(texts) <= _MAX_CODES else []


def _find_changing_codes(sheet: SheetTable, layout: Layout, index: int) -> list[str]:
    """Return a column's codes, if they repeat and change within one point's rows.

    An empty cell counts as a code, because a flag may stand only in the rows that are estimated.
    """
    cells = sheet.get_column(index)
    codes = _list_codes(cells)
    has_decimals = has_numbers(cells) and any("," in code or "." in code for code in codes)
    has_unit = vocabulary.find_unit(sheet.headers[index]) or _OTHER_UNIT.search(
        sheet.headers[index]
    )
    if not codes or has_decimals or has_dates(cells) or has_unit:
        return []
    labels = ("point_id", "meter", "series")
    keys = [str(layout.labels[label]) for label in labels if label in layout.labels]
    # A row of totals or a signature leaves most columns empty.
    timestamps = sheet.get_column(layout.timestamp_index)
    rows = sheet.rows.select(*keys, cells.name)
    if cells.has_nulls():
        rows = rows.filter(timestamps.cast(pl.String).str.contains(r"^\W?\d"))
    changes = rows.n_unique() > (rows.n_unique(keys) if keys else 1)
    return codes if changes and 2 * len(codes) <= len(rows) else []


def _suggest_flags(column: str, codes: list[str], points: Container[str]) -> list[str]:
    """Return the flags that read a column as what its codes look like, or else as quality flags."""
    tests = {
        "point_id": lambda code: code in points or vocabulary.EIC.fullmatch(code),
        "band": lambda code: code.upper() in BANDS,
        "unit": vocabulary.find_unit,
        "series": vocabulary.find_series,
    }
    for label, test in tests.items():
        if all(map(test, codes)):
            return ["--column", f"{label}={column}"]
    flags = ["--column", f"quality={column}"]
    for code in codes:
        if not vocabulary.find_quality(code):
            flags += ["--quality", f"{code}=QUALITY"]
    return flags
