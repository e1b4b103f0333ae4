"""Finds the table in a file: its header, under any title rows, and the rows below."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import polars as pl

from sadzba.common.errors import InputError
from sadzba.common.locations import Location, printable_name
from sadzba.tabular import limits
from sadzba.tabular.cells import (
    BLANKS,
    TYPED,
    Page,
    distinct,
    each_once,
    own_categories,
    page_of_frame,
)
from sadzba.tabular.csv_files import csv_page
from sadzba.tabular.unit_and_total_rows import Units, without_units

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_UNTRIMMED = f"^[{BLANKS}]|[{BLANKS}]$|^$"
OVERLONG = (
    "it has more cells than the header. Put quotation marks round a cell that holds the separator"
)
_CUT_OFF = "the file ends in the middle of this row. Copy it again, or complete the row"
_FAULTS = pl.Enum([OVERLONG, _CUT_OFF])
_MERGED = "a cell merged with the one above"


@dataclass(frozen=True)
class Sheet:
    name: str
    title: str
    separator: str
    above: list[list[str]]
    headers: list[str]
    rows: pl.DataFrame
    """Trimmed text, some of it categorical, in columns named by position. With it the `row`
    number, what a row has `beyond` the header, and a `misshapen` row's fault."""
    score: int
    units: Units | None
    merged: Sequence[tuple[int, ...]]
    """Cells merged downwards: their column, and their first and last row."""

    def quantities(self, at: int) -> pl.Series:
        """A column of what adds up, where a merged cell's value can't count for each row."""
        cells = self.rows[str(at)]
        spans = [range(first, last + 1) for column, first, last in self.merged if column == at]
        if not spans:
            return cells
        shared = pl.col("row").is_in([row for span in spans for row in span[1:]])
        fault = pl.when(shared & pl.col(cells.name).is_not_null()).then(pl.lit(_MERGED))
        return self.rows.select(
            fault.otherwise(cells.cast(pl.String)).alias(cells.name)
        ).to_series()


def header_key(header: str) -> str:
    """A header without its letter case, accents, spaces and punctuation."""
    bare = unicodedata.normalize("NFKD", header.casefold()).encode("ascii", "ignore").decode()
    return re.sub(r"[^a-z0-9+]", "", bare)


def read_bytes(path: Location) -> bytes:
    try:
        limits.check(path, path.stat().st_size, limits.MAX_FILE_BYTES, "bytes")
        return path.read_bytes()
    except (FileNotFoundError, IsADirectoryError, NotADirectoryError, PermissionError) as error:
        raise InputError(f"{path}: {error.strerror}. Give a file that can be read.") from None


def sheets_in(
    name: str, content: bytes, likeness: Callable[[str], int], keep_zones: bool = False
) -> list[Sheet]:
    """The file's tables. Each one's header is its early row whose cells are most like headers."""

    def score(cells: list[str]) -> int:
        return sum(likeness(cell) for cell in cells[: limits.MAX_COLUMNS] if cell)

    name = printable_name(name)
    if not content:
        pages = []
    elif content.startswith(_WORKBOOK_MARKS) or name.lower().endswith(".xlsx"):
        from sadzba.tabular.workbooks import workbook_pages

        pages = workbook_pages(name, content)
    elif content.startswith(b"PAR1") or name.lower().endswith(".parquet"):
        from sadzba.tabular.parquet import parquet_frame

        pages = [page_of_frame(parquet_frame(name, content), keep_zones)]
    else:
        pages = [csv_page(name, content, score)]
    sheets = [sheet for page in pages if (sheet := _sheet(name, page, score))]
    if not sheets:
        raise InputError(f"{name}: the file is empty. It needs at least a header row.")
    return sheets


def _sheet(name: str, page: Page, score: Callable[[list[str]], int]) -> Sheet | None:
    top = [[(cell or "").removeprefix(TYPED).strip(BLANKS) for cell in row] for row in page.top]
    if not any(map(any, top)):
        return None
    at = max(range(len(top)), key=lambda at: (score(top[at]), sum(map(bool, top[at]))))
    headers = top[at][: max(index for index, cell in enumerate(top[at]) if cell) + 1]
    limits.check(name, len(headers), limits.MAX_COLUMNS, "columns")
    rows, units = without_units(_body(page, at, headers))
    merged = [(it, *(row + page.first_row for row in ends)) for it, *ends in page.merged]
    return Sheet(
        name, page.title, page.separator, top[:at], headers, rows, score(headers), units, merged
    )


def _body(page: Page, header_at: int, headers: list[str]) -> pl.DataFrame:
    rows = pl.DataFrame(map(_trimmed, page.body(header_at + 1, len(headers))))
    columns = [pl.col(str(at)) for at in range(len(headers))]
    cut_off = (pl.col("row") == pl.col("row").max()) & columns[-1].is_null() & page.cut_off
    misshapen = (
        pl.when(pl.col("beyond").is_not_null())
        .then(pl.lit(OVERLONG, _FAULTS))
        .when(cut_off)
        .then(pl.lit(_CUT_OFF, _FAULTS))
    )
    repeats_header = pl.all_horizontal(
        it == text if text else it.is_null() for it, text in zip(columns, headers, strict=True)
    )
    rows = rows.with_row_index("row", offset=page.first_row + header_at + 1)
    is_blank = pl.all_horizontal(it.is_null() for it in columns)
    return rows.with_columns(misshapen=misshapen).remove(is_blank | repeats_header)


def _trimmed(cells: pl.Series) -> pl.Series:
    """Without blanks round them, and null if empty. Most need neither, and are not copied."""
    are_coded = isinstance(cells.dtype, pl.Categorical)
    if not (distinct(cells) if are_coded else cells).str.contains(_UNTRIMMED).any():
        return cells if cells.count() else cells.cast(own_categories())
    text = pl.first().str.strip_chars(BLANKS)
    text = pl.when(text != "").then(text)
    if are_coded:
        return each_once(cells, text.cast(own_categories()))
    return cells.to_frame().select(text).to_series()
