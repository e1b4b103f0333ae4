"""Excel workbooks: each visible sheet's cells, as the text that they stand for.

Calamine is many times faster than openpyxl, but shows neither errors, formulas nor number formats.
It reads the workbooks in which those make no difference.
"""

import io
import re
import warnings
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from functools import lru_cache, partial
from itertools import zip_longest
from typing import Any
from zipfile import ZipFile

import polars as pl
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from sadzba.common.errors import InputError
from sadzba.tabular import limits
from sadzba.tabular.cells import HEADER_WITHIN, TYPED, Grid, Page, body_of_columns

_UNCALCULATED = "a formula with no saved result"
_MERGED = re.compile(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
# What a writer that can't calculate leaves for Excel to act on.
_RECALCULATE = re.compile(rb'fullCalcOnLoad="(1|true)"')
# Percentages and padded ids, by a built-in format's number or by a format's own code.
_TELLING_FORMAT = re.compile(rb'numFmtId="(9|10)"|formatCode="([^"]*%[^"]*|00+)"')
# Named styles, such as Percent, are listed whether or not a cell has them.
_NAMED_STYLES = re.compile(rb"<cellStyleXfs.*</cellStyleXfs>", re.DOTALL)
_FORMULA = re.compile(rb"<f[ >/]")
_UNSAVED = re.compile(rb"(?:</f>|<f\b[^>]*/>)(?!<v>(?!0?<))")
_HALF_A_SECOND = timedelta(seconds=0.5)
Merged = list[tuple[int, int, int]]
Sheets = Iterator[tuple[str, Grid, Merged]]


def workbook_pages(name: str, content: bytes) -> list[Page]:
    read = _xlsx_sheets if content.startswith(b"PK") else _xls_sheets
    try:
        with warnings.catch_warnings(action="ignore"):
            return [_page(name, *it) for it in read(name, content)]
    except (InputError, KeyboardInterrupt):
        raise
    # Each library, and each parser under it, has its own errors for a broken file.
    except BaseException as error:
        reason = str(error).splitlines()[0] if str(error) else type(error).__name__
        raise InputError(
            f"{name}: not a readable workbook ({reason}). Open it and save it again as XLSX, with "
            "no password."
        ) from None


def _page(name: str, title: str, rows: Grid, merged: Merged) -> Page:
    merged = [(column, top, min(bottom, len(rows) - 1)) for column, top, bottom in merged]
    for column, top, bottom in merged:
        _fill_down(rows, column, top, bottom + 1)
    width = max(map(len, rows), default=0)
    limits.check(name, width * len(rows), limits.MAX_CELLS, "cells")
    columns = pl.DataFrame(
        [pl.Series(str(at), it, pl.String) for at, it in enumerate(zip_longest(*rows))]
    )
    return Page(rows[:HEADER_WITHIN], partial(body_of_columns, columns), title, merged=merged)


def _xlsx_sheets(name: str, content: bytes) -> Sheets:
    archive = ZipFile(io.BytesIO(content))
    limits.check_archive(name, archive)
    parts = {it: archive.read(it) for it in archive.namelist() if it.endswith(".xml")}
    if _is_plain(parts):
        return _calamine_sheets(content)
    books = (xml for part, xml in parts.items() if "workbook" in part)
    return _openpyxl_sheets(name, content, any(map(_RECALCULATE.search, books)))


def _is_plain(parts: dict[str, bytes]) -> bool:
    sheets = [xml for part, xml in parts.items() if part.startswith("xl/worksheets/")]
    styles = _NAMED_STYLES.sub(b"", parts.get("xl/styles.xml", b""))
    if not sheets or _TELLING_FORMAT.search(styles):
        return False
    for xml in sheets:
        has_unsaved = _FORMULA.search(xml) and _UNSAVED.search(xml)
        if b"<sheetData" not in xml or has_unsaved or b't="e"' in xml or b't="d"' in xml:
            return False
        # Calamine fills the whole rectangle, however far out a lone cell is.
        places = pl.Series([xml.decode()]).str.extract_all(r' r="[A-Za-z]+\d+"').explode()
        row = places.str.extract(r"(\d+)").cast(pl.Int64, strict=False).fill_null(2**40).max()
        letters = places.str.extract(r'"(\D+)').str.len_bytes().max() or 3
        if 27**letters * row > limits.MAX_SHEET_CELLS:  # type: ignore[operator]
            return False
    return True


def _calamine_sheets(content: bytes) -> Sheets:
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    text = lru_cache(maxsize=None, typed=True)(partial(_text, number_format=""))
    for about in book.sheets_metadata:
        if about.visible == SheetVisibleEnum.Visible and about.typ == SheetTypeEnum.WorkSheet:
            sheet = book.get_sheet_by_name(about.name)
            rows: Grid = [list(map(text, it)) for it in sheet.to_python(skip_empty_area=False)]
            ranges = sheet.merged_cell_ranges or []
            yield about.name, rows, [(first[1], first[0], last[0]) for first, last in ranges]


def _openpyxl_sheets(name: str, content: bytes, uncalculated: bool) -> Sheets:
    import openpyxl
    from openpyxl.utils.cell import range_boundaries

    values, formulas = (
        openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=it)
        for it in (True, False)
    )
    for sheet in values.worksheets:
        if sheet.sheet_state == "visible":
            with sheet._get_source() as source:  # type: ignore[attr-defined]
                xml = source.read()
            limits.check(name, xml.count(b"<c "), limits.MAX_SHEET_CELLS, "cells in a sheet")
            twin = formulas[sheet.title] if re.search(rb"[<:]f[ >]", xml) else None
            ranges = (range_boundaries(it.decode()) for it in _MERGED.findall(xml))
            corners = ([(it or 0) - 1 for it in sides] for sides in ranges)
            merged = [(column, top, bottom) for column, top, _, bottom in corners]
            yield sheet.title, _openpyxl_rows(name, sheet, twin, uncalculated), merged


def _openpyxl_rows(name: str, sheet: Any, formulas: Any, uncalculated: bool) -> Grid:
    """In an `uncalculated` workbook, a formula's result of 0 only stands in for the real one."""
    # The size that a sheet declares is often wrong.
    for it in filter(None, (sheet, formulas)):
        it.reset_dimensions()
    twins = formulas.iter_rows() if formulas else None
    unsaved = (None, 0) if uncalculated else (None,)
    rows: Grid = []
    size = 0
    for cells in sheet.iter_rows():
        size += len(cells) + 1
        limits.check(name, size, limits.MAX_SHEET_CELLS, "cells in a sheet")
        row = [None if it.value is None else _text(it.value, it.number_format) for it in cells]
        for at, twin in enumerate(next(twins) if twins else ()):
            is_zero_time = uncalculated and cells[at].value == time()
            is_unsaved = cells[at].value in unsaved and cells[at].data_type == "n"
            if twin.data_type == "f" and (is_unsaved or is_zero_time):
                row[at] = _UNCALCULATED
        while row and row[-1] is None:
            row.pop()
        rows.append(row)
    return rows


def _xls_sheets(name: str, content: bytes) -> Sheets:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, formatting_info=True, logfile=io.StringIO())

    def text(cell: Any) -> str | None:
        form = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return _text(timedelta(days=cell.value) if cell.value <= 1 else moment, "")
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[cell.value])
        return _text(cell.value, form.format_str if form else "")

    for sheet in book.sheets():
        if not sheet.visibility:
            rows = [[text(cell) for cell in cells] for cells in sheet.get_rows()]
            merged = [(column, top, bottom - 1) for top, bottom, column, _ in sheet.merged_cells]
            yield sheet.name, rows, merged


def _fill_down(rows: Grid, column: int, top: int, bottom: int) -> None:
    """Cells merged downwards show one value for all their rows, but only the first holds it."""
    if top < len(rows) and column < len(rows[top]):
        for row in rows[top + 1 : bottom]:
            row.extend([None] * (column + 1 - len(row)))
            row[column] = rows[top][column]


def _text(value: object, number_format: str) -> str:
    match value:
        case str():
            return value
        case bool():
            return str(value).lower()
        case int() | float():
            return _number(value, number_format or "")
        case date() if (value.year, value.month, value.day) == (1900, 1, 1):
            return "24:00:00"
        case datetime():
            # Excel keeps a time as a fraction of a day, which can be a moment short.
            return (value + _HALF_A_SECOND).isoformat(" ", "seconds")
        case date():
            return f"{value} 00:00:00"
        case time():
            return _text(datetime.combine(date.min, value) - datetime.min, "")
        case timedelta():
            minutes, seconds = divmod(round(value.total_seconds()), 60)
            return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(value)


def _number(value: float, number_format: str) -> str:
    if number_format and re.fullmatch("00+", number_format) and value == int(value):
        return str(int(value)).zfill(len(number_format))
    if "%" in number_format and "%" in re.sub(r'"[^"]*"|\\.', "", number_format):
        return f"{TYPED}{value * 100:.15g}%"
    return f"{TYPED}{value:.15g}"
