"""Writes a table as CSV, XLSX or Parquet. Text stays text in a spreadsheet."""

from collections.abc import Iterator
from pathlib import Path
from typing import IO

import polars as pl
import polars.selectors as cs

from sadzba.common.errors import InputError
from sadzba.common.files import atomic_write
from transforms.common.money import as_plain_text

ENDINGS = (".csv", ".parquet", ".xlsx")
_SHEET_ROWS = 1_048_575
_INSTANT = "%Y-%m-%dT%H:%M:%S%:z"
_FIGURES = cs.decimal() - cs.by_dtype(pl.Decimal(18, 2))


def check_ending(path: Path, endings: tuple[str, ...] = ENDINGS) -> None:
    if path.suffix.lower() not in endings:
        raise InputError(f"{path}: the output's name must end in {' or '.join(endings)}.")


def write_table(table: pl.DataFrame, path: Path, title: str) -> None:
    check_ending(path)
    with atomic_write(path) as draft, draft.open("wb") as file:
        match path.suffix.lower():
            case ".csv":
                file.writelines(it.encode() for it in csv_of(table))
            case ".xlsx":
                _write_xlsx(table, file, title)
            case _:
                table.write_parquet(file)


def csv_of(table: pl.DataFrame) -> Iterator[str]:
    """Text that a spreadsheet would run as a formula gets an apostrophe, which our readers drop."""
    guarded = cs.string().str.replace(r"^('*[=+\-@\t\r])", "'${1}")
    figures = (as_plain_text(pl.col(name)) for name in table.select(_FIGURES).columns)
    text = table.with_columns(guarded, *figures)
    for offset in range(0, max(len(text), 1), 100_000):
        rows = text.slice(offset, 100_000)
        yield rows.write_csv(include_header=not offset, datetime_format=_INSTANT)


def _write_xlsx(table: pl.DataFrame, file: IO[bytes], title: str) -> None:
    import xlsxwriter

    if len(table) > _SHEET_ROWS:
        raise InputError(
            f"{len(table):,} rows don't fit in a sheet. Export fewer months, "
            "or to .csv or .parquet."
        )
    with xlsxwriter.Workbook(file, {"in_memory": True}) as workbook:
        sheet = workbook.add_worksheet(title)
        # Left to itself, the library makes formulas and links of some strings.
        sheet.add_write_handler(str, lambda sheet, *cell: sheet.write_string(*cell))
        money = table.select(cs.decimal() - _FIGURES).columns
        table.with_columns(cs.datetime().dt.strftime(_INSTANT)).write_excel(
            workbook,
            sheet,
            dtype_formats={pl.Decimal: "General", pl.Int32: "0"},
            column_formats=dict.fromkeys(money, "#,##0.00"),
            autofit=True,
            freeze_panes="A2",
        )
