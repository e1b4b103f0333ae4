"""A table's cells as text, whatever kind of file they came from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import polars as pl

from schemas.names import TIME_ZONE

# Starts a cell that its file holds as a number, so that its point is known to be a decimal point.
TYPED = "\ue000"
BLANKS = " \t\n\r\xa0\u202f\u2009\u200b"
HEADER_WITHIN = 50
Grid = list[list[str | None]]


def whole_number(cell: pl.Expr) -> pl.Expr:
    """Also as 1.0, which is how a column with empty cells is often written."""
    return cell.str.strip_prefix(TYPED).str.replace(r"[.,]0{1,2}$", "").cast(pl.Int64, strict=False)


def own_categories() -> pl.Categorical:
    return pl.Categorical(pl.Categories.random())


def distinct(cells: pl.Series) -> pl.Series:
    return cells.unique().drop_nulls().cast(pl.String)


def coded(cells: pl.Series) -> tuple[pl.Series, pl.Series]:
    """The distinct texts, a null among them, and each cell's place among those.

    Millions of rows have few stamps, ids and flags, so each is read once and then gathered.
    """
    if not isinstance(cells.dtype, pl.Categorical):
        cells = cells.cast(pl.String).cast(own_categories())
    present = cells.unique().drop_nulls()
    codes = present.to_physical()
    texts = present.cast(pl.String).append(pl.Series([None], dtype=pl.String))
    size: int = codes.max() or 0  # type: ignore[assignment]
    places = pl.zeros(size + 1, pl.UInt32, eager=True)
    places.scatter(codes, pl.int_range(len(codes), dtype=pl.UInt32, eager=True))
    return texts, places.gather(cells.to_physical()).fill_null(len(codes))


def each_once(cells: pl.Series, reading: pl.Expr) -> pl.Series:
    """`reading`, an expression of `cell`, for every cell."""
    texts, places = coded(cells)
    return (
        texts.to_frame("cell").with_columns(cell=reading)["cell"].gather(places).alias(cells.name)
    )


@dataclass(frozen=True)
class Page:
    """A sheet, or a whole CSV or Parquet file."""

    top: Grid
    """The first rows, among which is the header."""
    body: Callable[[int, int], pl.DataFrame]
    """The rows from a position on, in so many columns, and what each has `beyond` them."""
    title: str = ""
    separator: str = ""
    first_row: int = 1
    cut_off: bool = False
    """Whether the file ends inside its last row."""
    merged: Sequence[tuple[int, int, int]] = ()
    """Cells merged downwards: their column, and the positions of their first and last row."""


def body_of_lists(rows: pl.Series, start: int, width: int) -> pl.DataFrame:
    cells = pl.col("cells")
    return (
        rows.slice(start)
        .to_frame("cells")
        .select(
            *(cells.list.get(at, null_on_oob=True).alias(str(at)) for at in range(width)),
            beyond=cells.list.slice(width).list.join(""),
        )
    )


def body_of_columns(columns: pl.DataFrame, start: int, width: int) -> pl.DataFrame:
    extra = [pl.nth(at).cast(pl.String) for at in range(width, columns.width)]
    return columns.slice(start).select(
        *(pl.nth(at).alias(str(at)) for at in range(width)),
        beyond=pl.concat_str(extra, ignore_nulls=True) if extra else pl.lit(None, pl.String),
    )


def page_of_frame(frame: pl.DataFrame, keep_zones: bool) -> Page:
    def text(column: pl.Series) -> pl.Series:
        cell = _text(pl.first(), column.dtype, keep_zones)
        if not isinstance(column.dtype, pl.Datetime | pl.Date):
            return column.to_frame().select(cell).to_series()
        moments = column.unique()
        texts = moments.to_frame().select(cell.cast(own_categories())).to_series()
        return column.replace_strict(moments, texts) if len(moments) else texts

    columns = pl.DataFrame({str(at): text(it) for at, it in enumerate(frame)})
    below_names = partial(body_of_columns, columns)
    return Page([list(frame.columns)], lambda _, width: below_names(0, width), first_row=0)


def _text(column: pl.Expr, dtype: pl.DataType, keep_zones: bool) -> pl.Expr:
    if dtype.is_float() or dtype.is_decimal():
        figure = column.fill_nan(None) if dtype.is_float() and not keep_zones else column
        text = figure.cast(pl.String)
        if dtype.is_decimal():
            text = text.str.replace(r"(\.\d*?[1-9]|\.0)0*$", "${1}")
        return pl.lit(TYPED) + text.str.strip_suffix(".0")
    if isinstance(dtype, pl.Datetime) and dtype.time_zone:
        form = "%Y-%m-%d %H:%M:%S%.f" + "%:z" * keep_zones
        return column.dt.convert_time_zone(TIME_ZONE).dt.strftime(form)
    if dtype.is_nested() or isinstance(dtype, pl.Duration):
        return pl.when(column.is_not_null()).then(pl.lit(f"a value of type {dtype}"))
    return column.cast(pl.String, strict=False)
