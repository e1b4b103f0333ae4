"""Excel workbooks: each visible sheet's cells, as the text that they stand for."""

import io
import re
import warnings
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from typing import Any
from zipfile import ZipFile

import openpyxl
import xlrd
from openpyxl.utils.cell import range_boundaries

from flows.basics.errors import InputError
from flows.office import limits
from flows.office.cells import TYPED, Page, page_of_rows

_UNCALCULATED = "a formula with no saved result"
_MERGED = re.compile(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
Grid = list[list[str | None]]


def workbook_pages(name: str, content: bytes) -> list[Page]:
    read = _xlsx_sheets if content.startswith(b"PK") else _xls_sheets
    try:
        with warnings.catch_warnings(action="ignore"):
            return [page_of_rows(rows, title) for title, rows in read(name, content)]
    except InputError:
        raise
    # Each library, and each parser under it, has its own errors for a broken file.
    except Exception as error:
        reason = str(error).splitlines()[0] if str(error) else type(error).__name__
        raise InputError(
            f"{name}: not a readable workbook ({reason}). Open it and save it again as XLSX, with "
            "no password."
        ) from None


def _xlsx_sheets(name: str, content: bytes) -> Iterator[tuple[str, Grid]]:
    limits.check_archive(name, ZipFile(io.BytesIO(content)))
    values, formulas = (
        openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=it)
        for it in (True, False)
    )
    for sheet in values.worksheets:
        if sheet.sheet_state == "visible":
            yield sheet.title, _xlsx_rows(name, sheet, formulas[sheet.title])


def _xlsx_rows(name: str, sheet: Any, formulas: Any) -> Grid:
    with sheet._get_source() as source:
        xml = source.read()
    limits.check(name, xml.count(b"<c "), limits.MAX_SHEET_CELLS, "cells in a sheet")
    # The size that a sheet declares is often wrong.
    sheet.reset_dimensions()
    formulas.reset_dimensions()
    twins = formulas.iter_rows() if re.search(rb"[<:]f[ >]", xml) else None
    rows: Grid = []
    size = 0
    for cells in sheet.iter_rows():
        size += len(cells) + 1
        limits.check(name, size, limits.MAX_SHEET_CELLS, "cells in a sheet")
        row = [None if it.value is None else _text(it.value, it.number_format) for it in cells]
        for at, twin in enumerate(next(twins) if twins else ()):
            if twin.data_type == "f" and row[at] is None and cells[at].data_type == "n":
                row[at] = _UNCALCULATED
        while row and row[-1] is None:
            row.pop()
        rows.append(row)
    for reference in _MERGED.findall(xml):
        column, top, _, bottom = (it or 0 for it in range_boundaries(reference.decode()))
        _fill_down(rows, column - 1, top - 1, bottom)
    return rows


def _xls_sheets(name: str, content: bytes) -> Iterator[tuple[str, Grid]]:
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
            for top, bottom, column, _ in sheet.merged_cells:
                _fill_down(rows, column, top, bottom)
            yield sheet.name, rows


def _fill_down(rows: Grid, column: int, top: int, bottom: int) -> None:
    """Cells merged downwards show one value for all their rows, but only the first holds it."""
    if top < len(rows) and column < len(rows[top]):
        for row in rows[top + 1 : bottom]:
            row.extend([None] * (column + 1 - len(row)))
            row[column] = rows[top][column]


def _text(value: object, number_format: str) -> str:
    match value:
        case bool():
            return str(value).lower()
        case int() | float():
            return _number(value, number_format or "")
        case datetime() if value.year == 1900 and value.timetuple().tm_yday == 1:
            return "24:00:00"
        case datetime():
            # Excel keeps a time as a fraction of a day, which can be a moment short.
            return (value + timedelta(seconds=0.5)).strftime("%Y-%m-%d %H:%M:%S")
        case time():
            return _text(datetime.combine(date.min, value) - datetime.min, "")
        case timedelta():
            minutes, seconds = divmod(round(value.total_seconds()), 60)
            return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(value)


def _number(value: float, number_format: str) -> str:
    if re.fullmatch("00+", number_format) and value == int(value):
        return str(int(value)).zfill(len(number_format))
    if "%" in re.sub(r'"[^"]*"|\\.', "", number_format):
        return f"{TYPED}{value * 100:.15g}%"
    return f"{TYPED}{value:.15g}"
