"""A table's cells as text, whatever kind of file they came from."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from schemas.names import TIME_ZONE

# Starts a cell that its file holds as a number, so that its point is known to be a decimal point.
TYPED = "\ue000"


def whole_number(cell: pl.Expr) -> pl.Expr:
    """Also as 1.0, which is how a column with empty cells is often written."""
    return cell.str.strip_prefix(TYPED).str.replace(r"[.,]0{1,2}$", "").cast(pl.Int64, strict=False)


@dataclass(frozen=True)
class Page:
    """A sheet, or a whole CSV or Parquet file: a list of cells per row."""

    rows: pl.Series
    title: str = ""
    separator: str = ""
    first_row: int = 1
    ends_abruptly: bool = False


def page_of_rows(rows: list[list[Any]], title: str = "") -> Page:
    return Page(pl.Series(rows, dtype=pl.List(pl.String)), title)


def page_of_frame(frame: pl.DataFrame, keep_zones: bool) -> Page:
    cells = frame.select(
        pl.concat_list(_text(pl.nth(at), it, keep_zones) for at, it in enumerate(frame.dtypes))
    )
    return Page(pl.concat([pl.Series([frame.columns]), cells.to_series()]), first_row=0)


def _text(column: pl.Expr, dtype: pl.DataType, keep_zones: bool) -> pl.Expr:
    if dtype.is_float() or dtype.is_decimal():
        figure = column.fill_nan(None) if dtype.is_float() and not keep_zones else column
        text = figure.cast(pl.String).str.replace(
            r"^(-?\d+)\.0*$|^(-?\d+\.\d*?[1-9])0+$", "${1}${2}"
        )
        return pl.lit(TYPED) + text
    if isinstance(dtype, pl.Datetime) and dtype.time_zone:
        form = "%Y-%m-%d %H:%M:%S%.f" + "%:z" * keep_zones
        return column.dt.convert_time_zone(TIME_ZONE).dt.strftime(form)
    if dtype.is_nested() or isinstance(dtype, pl.Duration):
        return pl.when(column.is_not_null()).then(pl.lit(f"a value of type {dtype}"))
    return column.cast(pl.String, strict=False)
