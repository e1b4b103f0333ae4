"""Refuses a sheet in which a second table stands under the first."""

from collections.abc import Iterable

import polars as pl

from sadzba.common.errors import InputError
from sadzba.importer.formats.layout import Layout
from sadzba.tabular.cells import map_distinct
from sadzba.tabular.sheets import SheetTable

_ROW = pl.col("row")


def check_single_table(name: str, sheet: SheetTable, layout: Layout) -> None:
    """Raise an `InputError` if the times start again after a title, a header or a blank row.

    They may start again for another point, meter or series that a column names. A block that only
    repeats the first is harmless too.
    """
    timestamps = sheet.get_column(layout.timestamp_index)
    is_dated = map_distinct(timestamps, pl.col("cell").str.contains(r"^\W?\d").fill_null(False))
    numbers = sheet.rows["row"].filter(is_dated)
    if numbers.is_empty() or numbers[-1] - numbers[0] + 1 == len(numbers):
        return
    rows = sheet.rows.filter(is_dated).with_columns(previous=_ROW.shift())
    first = rows.row(0, named=True)

    def is_as_in_first_row(indexes: Iterable[int]) -> pl.Expr:
        return pl.all_horizontal(pl.col(name).eq_missing(first[name]) for name in map(str, indexes))

    # A blank row, or an exact repeat of the header, leaves only a gap in the rows' numbers.
    headings = sheet.rows.filter(~is_dated, _ROW.is_between(numbers[0], numbers[-1]))
    values = [*layout.day_columns, *(column.index for column in layout.value_columns)]
    restarts = rows.filter(
        _ROW - pl.col("previous") > 1,
        is_as_in_first_row(layout.labels.values()),
        ~is_as_in_first_row(values) | (len(headings) > 0),
    )
    headers = headings.filter(pl.col(timestamps.name) == sheet.headers[layout.timestamp_index])
    is_title = pl.all_horizontal(pl.col(*map(str, values)).is_null())
    titles = headings.filter(is_title, ~(_ROW + 1).is_in(sheet.rows["row"].implode()))
    if found := [*restarts["row"], *headers["row"], *titles["row"]]:
        last_of_first_table = numbers.filter(numbers < min(found))[-1]
        raise InputError(
            f"{name}, row {last_of_first_table + 1}: a second table starts here. Save each table "
            "as a file or a sheet of its own, and import those."
        )
