"""Finds the table in a file: its header, which may be under some title rows, and the rows below."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import polars as pl

from sadzba.common.errors import InputError
from sadzba.common.locations import Location, printable_name
from sadzba.common.text import strip_accents
from sadzba.tabular import limits
from sadzba.tabular.cells import (
    BLANKS,
    NUMBER_MARK,
    RawSheet,
    convert_frame_to_sheet,
    distinct_texts,
    map_distinct,
    new_categorical,
)
from sadzba.tabular.csv_files import read_csv_sheet
from sadzba.tabular.unit_and_total_rows import UnitRow, split_off_unit_row

_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_UNTRIMMED = f"^[{BLANKS}]|[{BLANKS}]$|^$"
TOO_MANY_CELLS = (
    "it has more cells than the header. Put quotation marks round a cell that holds the separator"
)
_CUT_OFF = "the file ends in the middle of this row. Copy it again, or complete the row"
_SHAPE_FAULT = pl.Enum([TOO_MANY_CELLS, _CUT_OFF])
_MERGED_CELL = "a cell merged with the one above"


@dataclass(frozen=True)
class SheetTable:
    """The table in one worksheet, or in a CSV or Parquet file, with its cells still as text."""

    file_name: str
    title: str
    separator: str
    preamble: list[list[str]]
    """The rows above the header."""
    headers: list[str]
    rows: pl.DataFrame
    """The rows below the header, as trimmed text or categoricals in columns "0", "1" and so on.

    `row` is the row's number in the file, `beyond` is what it has to the right of the header, and
    `shape_fault` says why it has too many or too few cells.
    """
    header_score: int
    """How much the header looks like the one that the caller expects."""
    unit_row: UnitRow | None
    merged_cells: Sequence[tuple[int, ...]]
    """Cells merged downwards: their column's index, and the numbers of their first and last row."""

    def get_column(self, index: int) -> pl.Series:
        """Return the cells under the header at this index."""
        return self.rows[str(index)]

    def get_additive_column(self, index: int) -> pl.Series:
        """Return a column whose values add up, so that a merged cell can't count for each row.

        All but the first row of a merged cell get a text that fails to parse, and says why.
        """
        cells = self.get_column(index)
        merged_ranges = [
            range(first, last + 1) for column, first, last in self.merged_cells if column == index
        ]
        if not merged_ranges:
            return cells
        is_copy = pl.col("row").is_in([row for rows in merged_ranges for row in rows[1:]])
        fault = pl.when(is_copy & pl.col(cells.name).is_not_null()).then(pl.lit(_MERGED_CELL))
        marked = fault.otherwise(cells.cast(pl.String)).alias(cells.name)
        return self.rows.select(marked).to_series()


def header_key(header: str) -> str:
    """Return a header without its letter case, accents, spaces and punctuation, for matching."""
    return re.sub(r"[^a-z0-9+]", "", strip_accents(header.casefold()))


def read_bytes(path: Location) -> bytes:
    """Read a whole file. Raise an `InputError` if it is missing, unreadable or too large."""
    try:
        limits.check_size(path, path.stat().st_size, limits.MAX_FILE_BYTES, "bytes")
        return path.read_bytes()
    except (FileNotFoundError, IsADirectoryError, NotADirectoryError, PermissionError) as error:
        raise InputError(f"{path}: {error.strerror}. Give a file that can be read.") from None


def read_sheets(
    name: str, content: bytes, score_cell: Callable[[str], int], keep_zones: bool = False
) -> list[SheetTable]:
    """Read the tables of an Excel, Parquet or CSV file, one for each sheet that isn't empty.

    Args:
        name: The file's name.
        content: The file's bytes.
        score_cell: Rates how much a cell looks like a header. The early row with the highest sum
            is taken as the header row.
        keep_zones: Whether Parquet's timestamps keep their UTC offset, and its NaNs stay as text.
    """

    def score_header(cells: list[str]) -> int:
        return sum(score_cell(cell) for cell in cells[: limits.MAX_COLUMNS] if cell)

    name = printable_name(name)
    try:
        raw_sheets = _read_raw_sheets(name, content, score_header, keep_zones)
        sheets = [sheet for raw in raw_sheets if (sheet := _find_table(name, raw, score_header))]
    except MemoryError as error:
        limits.refuse_if_out_of_memory(name, error)
    if not sheets:
        raise InputError(f"{name}: the file is empty. It needs at least a header row.")
    return sheets


def _read_raw_sheets(
    name: str, content: bytes, score_header: Callable[[list[str]], int], keep_zones: bool
) -> list[RawSheet]:
    """Read a file with the reader that its first bytes, or else its name, call for."""
    if not content:
        return []
    if content.startswith(_WORKBOOK_SIGNATURES) or name.lower().endswith(".xlsx"):
        from sadzba.tabular.workbooks import read_workbook

        return read_workbook(name, content)
    if content.startswith(b"PAR1") or name.lower().endswith(".parquet"):
        from sadzba.tabular.parquet import read_parquet_frame

        return [convert_frame_to_sheet(read_parquet_frame(name, content), keep_zones)]
    return [read_csv_sheet(name, content, score_header)]


def _find_table(
    name: str, raw: RawSheet, score_header: Callable[[list[str]], int]
) -> SheetTable | None:
    """Find a sheet's header and read the rows below it. Return None if the sheet is empty."""
    top_rows = [
        [(cell or "").removeprefix(NUMBER_MARK).strip(BLANKS) for cell in row]
        for row in raw.top_rows
    ]
    if not any(map(any, top_rows)):
        return None
    # Of rows with the same score, the one with the most filled cells wins.
    ranks = [(score_header(row), sum(map(bool, row))) for row in top_rows]
    header_index = ranks.index(max(ranks))
    header_row = top_rows[header_index]
    headers = header_row[: max(index for index, cell in enumerate(header_row) if cell) + 1]
    limits.check_size(name, len(headers), limits.MAX_COLUMNS, "columns")
    rows, unit_row = split_off_unit_row(_read_body(raw, header_index, headers))
    return SheetTable(
        file_name=name,
        title=raw.title,
        separator=raw.separator,
        preamble=top_rows[:header_index],
        headers=headers,
        rows=rows,
        header_score=score_header(headers),
        unit_row=unit_row,
        merged_cells=[
            (column, first + raw.first_row_number, last + raw.first_row_number)
            for column, first, last in raw.merged_cells
        ],
    )


def _read_body(raw: RawSheet, header_index: int, headers: list[str]) -> pl.DataFrame:
    """Return the rows below the header, without blank rows and repeats of the header."""
    rows = pl.DataFrame(map(_trim_cells, raw.read_body(header_index + 1, len(headers))))
    columns = [pl.col(str(index)) for index in range(len(headers))]
    is_cut_off = (pl.col("row") == pl.col("row").max()) & columns[-1].is_null() & raw.is_cut_off
    shape_fault = (
        pl.when(pl.col("beyond").is_not_null())
        .then(pl.lit(TOO_MANY_CELLS, _SHAPE_FAULT))
        .when(is_cut_off)
        .then(pl.lit(_CUT_OFF, _SHAPE_FAULT))
    )
    repeats_header = pl.all_horizontal(
        column == header if header else column.is_null()
        for column, header in zip(columns, headers, strict=True)
    )
    rows = rows.with_row_index("row", offset=raw.first_row_number + header_index + 1)
    is_blank = pl.all_horizontal(column.is_null() for column in columns)
    return rows.with_columns(shape_fault=shape_fault).remove(is_blank | repeats_header)


def _trim_cells(cells: pl.Series) -> pl.Series:
    """Strip blanks, and make empty cells null. Most columns need neither, and are not copied."""
    is_categorical = isinstance(cells.dtype, pl.Categorical)
    texts = distinct_texts(cells) if is_categorical else cells
    if not texts.str.contains(_UNTRIMMED).any():
        return cells if cells.count() else cells.cast(new_categorical())
    text = pl.first().str.strip_chars(BLANKS)
    text = pl.when(text != "").then(text)
    if is_categorical:
        return map_distinct(cells, text.cast(new_categorical()))
    return cells.to_frame().select(text).to_series()
