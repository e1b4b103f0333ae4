"""Reads the cells of each visible sheet of an Excel workbook as text.

Calamine is many times faster than openpyxl, but shows neither errors, formulas nor number formats.
So it reads only the workbooks in which those make no difference. xlrd reads the old XLS format.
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
from sadzba.tabular.cells import HEADER_SEARCH_ROWS, NUMBER_MARK, Grid, RawSheet, body_from_columns

_UNCALCULATED = "a formula with no saved result"
_MERGED_RANGE = re.compile(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
# A program that can't calculate formulas sets this, so that Excel does it on opening.
_RECALCULATE = re.compile(rb'fullCalcOnLoad="(1|true)"')
# Percentages and zero-padded ids, by a built-in format's number or by a custom format's code.
_MEANINGFUL_FORMAT = re.compile(rb'numFmtId="(9|10)"|formatCode="([^"]*%[^"]*|00+)"')
# Named styles, such as Percent, are listed whether or not a cell has them.
_NAMED_STYLES = re.compile(rb"<cellStyleXfs.*</cellStyleXfs>", re.DOTALL)
_FORMULA = re.compile(rb"<f[ >/]")
_FORMULA_WITHOUT_RESULT = re.compile(rb"(?:</f>|<f\b[^>]*/>)(?!<v>(?!0?<))")
_HALF_A_SECOND = timedelta(seconds=0.5)

# The indexes of each merged range's column, first row and last row.
_MergedCells = list[tuple[int, int, int]]
# Each worksheet's title, rows and merged cells.
_Worksheets = Iterator[tuple[str, Grid, _MergedCells]]


def read_workbook(name: str, content: bytes) -> list[RawSheet]:
    """Read the visible sheets of an XLSX or XLS file. Raise an `InputError` if it is broken."""
    read = _read_xlsx if content.startswith(b"PK") else _read_xls
    try:
        with warnings.catch_warnings(action="ignore"):
            return [_build_sheet(name, *worksheet) for worksheet in read(name, content)]
    except (InputError, KeyboardInterrupt):
        raise
    # Each library, and each parser under it, has its own errors for a broken file.
    except BaseException as error:
        reason = str(error).splitlines()[0] if str(error) else type(error).__name__
        raise InputError(
            f"{name}: not a readable workbook ({reason}). Open it and save it again as XLSX, with "
            "no password."
        ) from None


def _build_sheet(name: str, title: str, rows: Grid, merged: _MergedCells) -> RawSheet:
    """Return a worksheet's rows as a sheet, with each merged cell's value in all its rows."""
    merged = [(column, top, min(bottom, len(rows) - 1)) for column, top, bottom in merged]
    for column, top, bottom in merged:
        _fill_down(rows, column, top, bottom + 1)
    width = max(map(len, rows), default=0)
    limits.check_size(name, width * len(rows), limits.MAX_CELLS, "cells")
    columns = pl.DataFrame(
        [pl.Series(str(index), cells, pl.String) for index, cells in enumerate(zip_longest(*rows))]
    )
    read_body = partial(body_from_columns, columns)
    return RawSheet(rows[:HEADER_SEARCH_ROWS], read_body, title, merged_cells=merged)


def _read_xlsx(name: str, content: bytes) -> _Worksheets:
    """Read an XLSX file with Calamine if that is safe, or else with openpyxl."""
    archive = ZipFile(io.BytesIO(content))
    limits.check_archive(name, archive)
    xml_files = {path: archive.read(path) for path in archive.namelist() if path.endswith(".xml")}
    if _is_safe_for_calamine(xml_files):
        return _read_with_calamine(content)
    is_uncalculated = any(
        _RECALCULATE.search(xml) for path, xml in xml_files.items() if "workbook" in path
    )
    return _read_with_openpyxl(name, content, is_uncalculated)


def _is_safe_for_calamine(xml_files: dict[str, bytes]) -> bool:
    """Return whether a workbook has nothing that Calamine would misread or take too long over."""
    sheets = [xml for path, xml in xml_files.items() if path.startswith("xl/worksheets/")]
    styles = _NAMED_STYLES.sub(b"", xml_files.get("xl/styles.xml", b""))
    if not sheets or _MEANINGFUL_FORMAT.search(styles):
        return False
    for xml in sheets:
        if b"<sheetData" not in xml:
            return False
        if _FORMULA.search(xml) and _FORMULA_WITHOUT_RESULT.search(xml):
            return False
        if b't="e"' in xml or b't="d"' in xml:  # An error, or a date stored as text.
            return False
        # Calamine fills the whole rectangle, however far out a lone cell is.
        addresses = pl.Series([xml.decode()]).str.extract_all(r' r="[A-Za-z]+\d+"').explode()
        row_numbers = addresses.str.extract(r"(\d+)").cast(pl.Int64, strict=False)
        last_row = row_numbers.fill_null(2**40).max()
        column_letters = addresses.str.extract(r'"(\D+)').str.len_bytes().max() or 3
        if 27**column_letters * last_row > limits.MAX_SHEET_CELLS:  # type: ignore[operator]
            return False
    return True


def _read_with_calamine(content: bytes) -> _Worksheets:
    """Yield the visible worksheets of an XLSX file, ignoring number formats."""
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    format_value = lru_cache(maxsize=None, typed=True)(partial(_format_value, number_format=""))
    for metadata in workbook.sheets_metadata:
        if metadata.visible == SheetVisibleEnum.Visible and metadata.typ == SheetTypeEnum.WorkSheet:
            sheet = workbook.get_sheet_by_name(metadata.name)
            rows: Grid = [
                list(map(format_value, row)) for row in sheet.to_python(skip_empty_area=False)
            ]
            ranges = sheet.merged_cell_ranges or []
            yield metadata.name, rows, [(left, top, bottom) for (top, left), (bottom, _) in ranges]


def _read_with_openpyxl(name: str, content: bytes, is_uncalculated: bool) -> _Worksheets:
    """Yield the visible worksheets of an XLSX file, with number formats and errors."""
    import openpyxl
    from openpyxl.utils.cell import range_boundaries

    values = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    formulas = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=False)
    for sheet in values.worksheets:
        if sheet.sheet_state != "visible":
            continue
        with sheet._get_source() as source:  # type: ignore[attr-defined]
            xml = source.read()
        limits.check_size(name, xml.count(b"<c "), limits.MAX_SHEET_CELLS, "cells in a sheet")
        formula_sheet = formulas[sheet.title] if re.search(rb"[<:]f[ >]", xml) else None
        merged = []
        for address in _MERGED_RANGE.findall(xml):
            left, top, _, bottom = ((side or 0) - 1 for side in range_boundaries(address.decode()))
            merged.append((left, top, bottom))
        yield sheet.title, _read_openpyxl_rows(name, sheet, formula_sheet, is_uncalculated), merged


def _read_openpyxl_rows(name: str, sheet: Any, formula_sheet: Any, is_uncalculated: bool) -> Grid:
    """Return a worksheet's cells as text. A formula with no saved result gets a text that says so.

    In an uncalculated workbook, a formula's result of 0 is only a placeholder.
    """
    # The size that a sheet declares is often wrong.
    sheet.reset_dimensions()
    formula_rows = None
    if formula_sheet:
        formula_sheet.reset_dimensions()
        formula_rows = formula_sheet.iter_rows()
    placeholders = (None, 0) if is_uncalculated else (None,)
    rows: Grid = []
    cell_count = 0
    for cells in sheet.iter_rows():
        cell_count += len(cells) + 1
        limits.check_size(name, cell_count, limits.MAX_SHEET_CELLS, "cells in a sheet")
        row = [
            None if cell.value is None else _format_value(cell.value, cell.number_format)
            for cell in cells
        ]
        for index, formula_cell in enumerate(next(formula_rows) if formula_rows else ()):
            is_zero_time = is_uncalculated and cells[index].value == time()
            is_placeholder = cells[index].value in placeholders and cells[index].data_type == "n"
            if formula_cell.data_type == "f" and (is_placeholder or is_zero_time):
                row[index] = _UNCALCULATED
        while row and row[-1] is None:
            row.pop()
        rows.append(row)
    return rows


def _read_xls(name: str, content: bytes) -> _Worksheets:
    """Yield the visible worksheets of a file in Excel's old binary format."""
    import xlrd

    workbook = xlrd.open_workbook(
        file_contents=content, formatting_info=True, logfile=io.StringIO()
    )

    def format_cell(cell: Any) -> str | None:
        number_format = workbook.format_map.get(workbook.xf_list[cell.xf_index].format_key)
        if cell.ctype == xlrd.XL_CELL_DATE:
            timestamp = xlrd.xldate_as_datetime(cell.value, workbook.datemode)
            return _format_value(timedelta(days=cell.value) if cell.value <= 1 else timestamp, "")
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[cell.value])
        return _format_value(cell.value, number_format.format_str if number_format else "")

    for sheet in workbook.sheets():
        if not sheet.visibility:  # 0 means visible.
            rows = [[format_cell(cell) for cell in cells] for cells in sheet.get_rows()]
            merged = [(column, top, bottom - 1) for top, bottom, column, _ in sheet.merged_cells]
            yield sheet.name, rows, merged


def _fill_down(rows: Grid, column: int, top: int, end: int) -> None:
    """Copy a merged cell's value, which only its first row holds, into the rows before `end`."""
    if top < len(rows) and column < len(rows[top]):
        for row in rows[top + 1 : end]:
            row.extend([None] * (column + 1 - len(row)))
            row[column] = rows[top][column]


def _format_value(value: object, number_format: str) -> str:
    """Return a cell's value as the text that our parsers expect."""
    match value:
        case str():
            return value
        case bool():
            return str(value).lower()
        case int() | float():
            return _format_number(value, number_format or "")
        case date() if (value.year, value.month, value.day) == (1900, 1, 1):
            return "24:00:00"
        case datetime():
            # Excel keeps a time as a fraction of a day, which can be a moment short.
            return (value + _HALF_A_SECOND).isoformat(" ", "seconds")
        case date():
            return f"{value} 00:00:00"
        case time():
            return _format_value(datetime.combine(date.min, value) - datetime.min, "")
        case timedelta():
            minutes, seconds = divmod(round(value.total_seconds()), 60)
            return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(value)


def _format_number(value: float, number_format: str) -> str:
    """Return a number as text, keeping the leading zeros or the percent sign of its format."""
    if number_format and re.fullmatch("00+", number_format) and value == int(value):
        return str(int(value)).zfill(len(number_format))
    if "%" in number_format and "%" in re.sub(r'"[^"]*"|\\.', "", number_format):
        return f"{NUMBER_MARK}{value * 100:.15g}%"
    return f"{NUMBER_MARK}{value:.15g}"
