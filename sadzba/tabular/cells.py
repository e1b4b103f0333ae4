"""Holds a table's cells as text, whatever kind of file they came from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import polars as pl

from sadzba.tabular.limits import Tally
from schemas.names import TIME_ZONE

# Prefixes a cell that its file stores as a number, so that its "." is known to be a decimal point.
NUMBER_MARK = "\ue000"
BLANKS = " \t\n\r\xa0\u202f\u2009\u200b"
HEADER_SEARCH_ROWS = 50
Grid = list[list[str | None]]
# The indexes of each merged range's column, first row and last row.
MergedCells = list[tuple[int, int, int]]
CELL_SCHEMA = pl.Schema({"row": pl.Int32, "column": pl.Int32, "text": pl.String})


def parse_whole_number(cell: pl.Expr) -> pl.Expr:
    """Parse an integer, or return null. Accept 1.0, as columns with empty cells often have it."""
    text = cell.str.strip_prefix(NUMBER_MARK).str.replace(r"[.,]0{1,2}$", "")
    return text.cast(pl.Int64, strict=False)


def new_categorical() -> pl.Categorical:
    """Return a categorical type that shares its categories with no other column."""
    return pl.Categorical(pl.Categories.random())


def distinct_texts(cells: pl.Series) -> pl.Series:
    """Return the distinct values of a column as text, without null."""
    return cells.unique().drop_nulls().cast(pl.String)


def count_text_bytes(texts: pl.Series) -> int:
    """Return the total size of a column's texts."""
    return int(texts.str.len_bytes().cast(pl.Int64).sum())


def build_cell_frame(tally: Tally, cells: list[tuple[int, int, str]]) -> pl.DataFrame:
    """Return cells as a frame. Count their text first, as the frame copies each shared string."""
    tally.add(text_bytes=sum(len(text.encode()) for _, _, text in cells))
    return pl.DataFrame(cells, CELL_SCHEMA, orient="row")


def factorize(cells: pl.Series) -> tuple[pl.Series, pl.Series]:
    """Return the distinct texts, with a null last, and each cell's index among them.

    Millions of rows have few timestamps, ids and flags, so each is parsed once and then gathered.
    """
    if not isinstance(cells.dtype, pl.Categorical):
        cells = cells.cast(pl.String).cast(new_categorical())
    present = cells.unique().drop_nulls()
    codes = present.to_physical()
    texts = present.cast(pl.String).append(pl.Series([None], dtype=pl.String))
    highest_code: int = codes.max() or 0  # type: ignore[assignment]
    index_by_code = pl.zeros(highest_code + 1, pl.UInt32, eager=True)
    index_by_code.scatter(codes, pl.int_range(len(codes), dtype=pl.UInt32, eager=True))
    return texts, index_by_code.gather(cells.to_physical()).fill_null(len(codes))


def map_distinct(cells: pl.Series, expression: pl.Expr) -> pl.Series:
    """Apply an expression of the column `cell` to every cell, computing each distinct text once."""
    texts, indexes = factorize(cells)
    results = texts.to_frame("cell").with_columns(cell=expression)["cell"]
    return results.gather(indexes).alias(cells.name)


@dataclass(frozen=True)
class Worksheet:
    """A sheet as a workbook stores it."""

    title: str
    cells: pl.DataFrame
    """One row for each filled cell: the indexes of its `row` and `column`, and its `text`."""
    merged: MergedCells


@dataclass(frozen=True)
class RawSheet:
    """A worksheet, or a whole CSV or Parquet file, before its header has been found."""

    top_rows: Grid
    """The first rows, one of which is the header."""
    read_body: Callable[[int, int], pl.DataFrame]
    """Takes the index of the first row and a width, and returns what `body_from_columns` does."""
    title: str = ""
    separator: str = ""
    first_row_number: int = 1
    is_cut_off: bool = False
    """Whether the file ends inside its last row."""
    merged_cells: Sequence[tuple[int, int, int]] = ()
    """Cells merged downwards: the indexes of their column, their first row and their last row."""


def body_from_lists(rows: pl.Series, start: int, width: int) -> pl.DataFrame:
    """Return the same as `body_from_columns`, for rows that are lists of cells."""
    cells = pl.col("cells")
    columns = (cells.list.get(index, null_on_oob=True).alias(str(index)) for index in range(width))
    beyond = cells.list.slice(width).list.join("")
    return rows.slice(start).to_frame("cells").select(*columns, beyond=beyond)


def body_from_columns(columns: pl.DataFrame, start: int, width: int) -> pl.DataFrame:
    """Return the rows from `start` on, in `width` columns named "0", "1" and so on.

    The added column `beyond` joins whatever a row has to the right of those.
    """
    extra = [pl.nth(index).cast(pl.String) for index in range(width, columns.width)]
    return columns.slice(start).select(
        *(pl.nth(index).alias(str(index)) for index in range(width)),
        beyond=pl.concat_str(extra, ignore_nulls=True) if extra else pl.lit(None, pl.String),
    )


def convert_frame_to_sheet(frame: pl.DataFrame, keep_zones: bool) -> RawSheet:
    """Return a typed frame as a sheet of text, with its column names as the header."""

    def column_as_text(column: pl.Series) -> pl.Series:
        text = _cast_to_text(pl.first(), column.dtype, keep_zones)
        if not isinstance(column.dtype, pl.Datetime | pl.Date):
            return column.to_frame().select(text).to_series()
        times = column.unique()
        texts = times.to_frame().select(text.cast(new_categorical())).to_series()
        return column.replace_strict(times, texts) if len(times) else texts

    columns = pl.DataFrame(
        {str(index): column_as_text(column) for index, column in enumerate(frame)}
    )
    return RawSheet(
        top_rows=[list(frame.columns)],
        read_body=lambda _start, width: body_from_columns(columns, 0, width),
        first_row_number=0,
    )


def _cast_to_text(column: pl.Expr, dtype: pl.DataType, keep_zones: bool) -> pl.Expr:
    """Return a column of any type as text. Times with a zone become local times."""
    if dtype.is_float() or dtype.is_decimal():
        number = column.fill_nan(None) if dtype.is_float() and not keep_zones else column
        text = number.cast(pl.String)
        if dtype.is_decimal():
            text = text.str.replace(r"(\.\d*?[1-9]|\.0)0*$", "${1}")
        return pl.lit(NUMBER_MARK) + text.str.strip_suffix(".0")
    if isinstance(dtype, pl.Datetime) and dtype.time_zone:
        time_format = "%Y-%m-%d %H:%M:%S%.f%:z" if keep_zones else "%Y-%m-%d %H:%M:%S%.f"
        return column.dt.convert_time_zone(TIME_ZONE).dt.strftime(time_format)
    if dtype.is_nested() or isinstance(dtype, pl.Duration):
        return pl.when(column.is_not_null()).then(pl.lit(f"a value of type {dtype}"))
    return column.cast(pl.String, strict=False)
