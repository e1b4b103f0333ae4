"""Finds the table in a file: its header, under any title rows, and the rows below."""

import io
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from flows.basics.errors import InputError
from flows.office import limits
from flows.office.cells import TYPED, Page, page_of_frame
from flows.office.delimited import HEADER_WITHIN, csv_page

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_BLANKS = " \t\n\r\xa0\u202f\u2009\u200b"


@dataclass(frozen=True)
class Sheet:
    name: str
    title: str
    separator: str
    above: list[list[str]]
    headers: list[str]
    rows: pl.DataFrame
    """Trimmed text, in columns named by position; the `row` number; a `misshapen` row's fault."""
    score: int


def key_of(header: str) -> str:
    """A header without its letter case, accents, spaces and punctuation."""
    bare = unicodedata.normalize("NFKD", header.casefold()).encode("ascii", "ignore").decode()
    return re.sub(r"[^a-z0-9+]", "", bare)


def content_of(path: Path) -> bytes:
    try:
        limits.check(path, path.stat().st_size, limits.MAX_FILE_BYTES, "bytes")
        return path.read_bytes()
    except (FileNotFoundError, IsADirectoryError, NotADirectoryError, PermissionError) as error:
        raise InputError(f"{path}: {error.strerror}. Give a file that can be read.") from None


def sheets_in(
    name: str, content: bytes, is_known: Callable[[str], bool], keep_zones: bool = False
) -> list[Sheet]:
    """The file's tables. Each one's header is its early row with the most known names."""

    def score(cells: list[str]) -> int:
        return sum(is_known(cell) for cell in cells[: limits.MAX_COLUMNS] if cell)

    if not content:
        pages = []
    elif content.startswith(_WORKBOOK_MARKS) or name.lower().endswith(".xlsx"):
        from flows.office.workbooks import workbook_pages

        pages = workbook_pages(name, content)
    elif content.startswith(b"PAR1") or name.lower().endswith(".parquet"):
        pages = [page_of_frame(_parquet(name, content), keep_zones)]
    else:
        pages = [csv_page(name, content, score)]
    sheets = [sheet for page in pages if (sheet := _sheet(name, page, score))]
    if not sheets:
        raise InputError(f"{name}: the file is empty. It needs at least a header row.")
    return sheets


def _parquet(name: str, content: bytes) -> pl.DataFrame:
    try:
        scan = pl.scan_parquet(io.BytesIO(content))
        limits.check(name, scan.select(pl.len()).collect().item(), limits.MAX_ROWS, "rows")
        return scan.collect()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        raise InputError(f"{name}: not a whole Parquet file. Copy or export it again.") from None


def _sheet(name: str, page: Page, score: Callable[[list[str]], int]) -> Sheet | None:
    top = [
        [(cell or "").removeprefix(TYPED).strip(_BLANKS) for cell in row]
        for row in page.rows.head(HEADER_WITHIN).to_list()
    ]
    if not any(map(any, top)):
        return None
    at = max(range(len(top)), key=lambda at: (score(top[at]), sum(map(bool, top[at]))))
    headers = top[at][: max(index for index, cell in enumerate(top[at]) if cell) + 1]
    limits.check(name, len(headers), limits.MAX_COLUMNS, "columns")
    limits.check(name, len(headers) * len(page.rows), 20 * limits.MAX_ROWS, "cells")
    rows = _body(page, at, headers)
    return Sheet(name, page.title, page.separator, top[:at], headers, rows, score(headers))


def _body(page: Page, header_at: int, headers: list[str]) -> pl.DataFrame:
    cells, width = pl.col("cells"), len(headers)
    columns = [pl.col(str(at)) for at in range(width)]
    texts = {
        str(at): cells.list.get(at, null_on_oob=True).str.strip_chars(_BLANKS)
        for at in range(width)
    }
    spilled = cells.list.slice(width).list.join("").str.strip_chars(_BLANKS) != ""
    short = cells.list.len() < width
    cut_off = (
        page.ends_abruptly
        & short
        & (short.sum() == 1)
        & (pl.col("row") == pl.col("row").max())
        & (pl.len() > 1)
    )
    misshapen = (
        pl.when(spilled)
        .then(
            pl.lit(
                "it has more cells than the header. Put quotation marks round a cell that holds "
                "the separator"
            )
        )
        .when(cut_off)
        .then(pl.lit("the file ends in the middle of this row. Copy it again, or complete the row"))
    )
    repeats_header = pl.all_horizontal(
        it.eq_missing(text or None) for it, text in zip(columns, headers, strict=True)
    )
    return (
        page.rows.slice(header_at + 1)
        .to_frame("cells")
        .with_row_index("row", offset=page.first_row + header_at + 1)
        .select("row", **texts, misshapen=misshapen)
        .with_columns(pl.when(it != "").then(it) for it in columns)
        .filter(~pl.all_horizontal(it.is_null() for it in columns), ~repeats_header)
    )
