"""Writes a table as CSV, XLSX or Parquet, so that no text is run as a spreadsheet formula."""

from collections.abc import Iterator
from pathlib import Path
from typing import IO

import polars as pl
import polars.selectors as cs

from sadzba.common.errors import InputError
from sadzba.common.files import atomic_write
from transforms.common.money import as_plain_text

TABLE_SUFFIXES = (".csv", ".parquet", ".xlsx")
_CSV_CHUNK_ROWS = 100_000
_MAX_SHEET_ROWS = 1_048_575
_TIMESTAMP_FORMAT = "%Y-%m-%dT%H:%M:%S%:z"
_NON_MONEY_DECIMALS = cs.decimal() - cs.by_dtype(pl.Decimal(18, 2))


def check_suffix(path: Path, suffixes: tuple[str, ...] = TABLE_SUFFIXES) -> None:
    """Refuse an output path that doesn't end in one of the suffixes."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the output's name must end in {' or '.join(suffixes)}.")


def write_table(table: pl.DataFrame, path: Path, title: str) -> None:
    """Write a table in the format that the path's suffix names. `title` names an XLSX sheet."""
    check_suffix(path)
    with atomic_write(path) as temporary, temporary.open("wb") as file:
        match path.suffix.lower():
            case ".csv":
                file.writelines(chunk.encode() for chunk in format_csv(table))
            case ".xlsx":
                _write_xlsx(table, file, title)
            case _:
                table.write_parquet(file)


def format_csv(table: pl.DataFrame) -> Iterator[str]:
    """Yield a table as CSV text, in chunks.

    Text that a spreadsheet would run as a formula gets a leading apostrophe, which our readers
    remove again.
    """
    escaped_text = cs.string().str.replace(r"^('*[=+\-@\t\r])", "'${1}")
    plain_numbers = (
        as_plain_text(pl.col(name)) for name in table.select(_NON_MONEY_DECIMALS).columns
    )
    text = table.with_columns(escaped_text, *plain_numbers)
    for offset in range(0, max(len(text), 1), _CSV_CHUNK_ROWS):
        rows = text.slice(offset, _CSV_CHUNK_ROWS)
        yield rows.write_csv(include_header=offset == 0, datetime_format=_TIMESTAMP_FORMAT)


def _write_xlsx(table: pl.DataFrame, file: IO[bytes], title: str) -> None:
    """Write a table as a workbook with one sheet. Timestamps become text, to keep their offset."""
    import xlsxwriter

    if len(table) > _MAX_SHEET_ROWS:
        raise InputError(
            f"{len(table):,} rows don't fit in a sheet. Export fewer months, "
            "or to .csv or .parquet."
        )
    with xlsxwriter.Workbook(file, {"in_memory": True}) as workbook:
        sheet = workbook.add_worksheet(title)
        # By default, the library turns some strings into formulas and links.
        sheet.add_write_handler(str, lambda sheet, *cell: sheet.write_string(*cell))
        money_columns = table.select(cs.decimal() - _NON_MONEY_DECIMALS).columns
        table.with_columns(cs.datetime().dt.strftime(_TIMESTAMP_FORMAT)).write_excel(
            workbook,
            sheet,
            dtype_formats={pl.Decimal: "General", pl.Int32: "0"},
            column_formats=dict.fromkeys(money_columns, "#,##0.00"),
            autofit=True,
            freeze_panes="A2",
        )
