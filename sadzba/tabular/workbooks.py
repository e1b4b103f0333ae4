"""Reads the cells of each visible sheet of an Excel workbook as text."""

import io
from collections.abc import Iterator
from functools import partial
from typing import Any

import polars as pl

from sadzba.common.errors import InputError
from sadzba.tabular import limits
from sadzba.tabular.cells import (
    CELL_SCHEMA,
    HEADER_SEARCH_ROWS,
    RawSheet,
    Worksheet,
    body_from_columns,
    build_cell_frame,
    count_text_bytes,
)
from sadzba.tabular.number_formats import NumberFormat, choose_number_format, find_format_code
from sadzba.tabular.xlsx import read_xlsx

_XLS_BATCH_ROWS = 1000


def read_workbook(name: str, content: bytes) -> list[RawSheet]:
    """Read the visible sheets of an XLSX or XLS file. Raise an `InputError` if it is broken."""
    read = read_xlsx if content.startswith(b"PK") else _read_xls
    tally = limits.Tally(name)
    try:
        return [_build_sheet(tally, worksheet) for worksheet in read(tally, content)]
    except InputError:
        raise
    # Each parser has its own errors for a broken file.
    except (Exception, pl.exceptions.PanicException) as error:
        limits.refuse_if_out_of_memory(name, error)
        reason = str(error).splitlines()[0] if str(error) else type(error).__name__
        raise InputError(
            f"{name}: not a readable workbook ({reason}). Open it and save it again as XLSX, with "
            "no password."
        ) from None


def _build_sheet(tally: limits.Tally, worksheet: Worksheet) -> RawSheet:
    """Lay a worksheet's cells out in columns, with each merged cell's value in all its rows."""
    cells = worksheet.cells
    height, width = cells.select((pl.col("row", "column").max() + 1).fill_null(0)).row(0)
    limits.check_size(tally.name, height, limits.MAX_ROWS, "rows")
    limits.check_size(tally.name, width, limits.MAX_SHEET_COLUMNS, "columns in a sheet")
    tally.add(cells=height * width)
    merged = [(column, top, min(bottom, height - 1)) for column, top, bottom in worksheet.merged]
    tally.add(workbook_cells=sum(max(bottom - top, 0) for _, top, bottom in merged))
    if merged:
        ranges = pl.DataFrame(
            merged, dict.fromkeys(("column", "row", "last"), pl.Int32), orient="row"
        )
        copies = (
            ranges.filter(pl.col("last") > pl.col("row"), pl.col("column") < width)
            .join(cells.unique(["row", "column"], keep="last"), on=["row", "column"], how="left")
            .with_columns(row=pl.int_ranges(pl.col("row") + 1, pl.col("last") + 1, dtype=pl.Int32))
            .explode("row")
        )
        cells = pl.concat([cells, copies.select(cells.columns)])
        tally.add(text_bytes=count_text_bytes(copies["text"]))
    empty = pl.repeat(None, height, dtype=pl.String, eager=True)
    filled = {
        index: empty.clone().scatter(group["row"], group["text"])
        for (index,), group in cells.group_by("column")
    }
    columns = pl.DataFrame({str(index): filled.get(index, empty) for index in range(width)})
    top_rows = list(map(list, columns.head(HEADER_SEARCH_ROWS).rows()))
    read_body = partial(body_from_columns, columns)
    return RawSheet(top_rows, read_body, worksheet.title, merged_cells=merged)


def _read_xls(tally: limits.Tally, content: bytes) -> Iterator[Worksheet]:
    """Yield the visible worksheets of a file in Excel's old binary format."""
    import xlrd

    workbook = xlrd.open_workbook(
        file_contents=content,
        formatting_info=True,
        on_demand=True,
        ragged_rows=True,
        logfile=io.StringIO(),
    )
    codes = {key: number_format.format_str for key, number_format in workbook.format_map.items()}
    formats: list[NumberFormat] = [
        choose_number_format(
            find_format_code(style.format_key, codes.get(style.format_key)), workbook.datemode == 1
        )
        for style in workbook.xf_list
    ]

    def format_cell(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[cell.value])
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return "true" if cell.value else "false"
        return cell.value if isinstance(cell.value, str) else formats[cell.xf_index](cell.value)

    for index in range(workbook.nsheets):
        sheet = workbook.sheet_by_index(index)
        tally.add(workbook_cells=sum(map(sheet.row_len, range(sheet.nrows))))
        if not sheet.visibility:  # 0 means visible.
            parts = [pl.DataFrame(schema=CELL_SCHEMA)]
            for top in range(0, sheet.nrows, _XLS_BATCH_ROWS):
                filled = [
                    (row, column, format_cell(cell))
                    for row in range(top, min(top + _XLS_BATCH_ROWS, sheet.nrows))
                    for column, cell in enumerate(sheet.row(row))
                    if cell.value != ""
                ]
                parts.append(build_cell_frame(tally, filled))
            merged = [(column, top, bottom - 1) for top, bottom, column, _ in sheet.merged_cells]
            yield Worksheet(sheet.name, pl.concat(parts), merged)
        workbook.unload_sheet(index)
