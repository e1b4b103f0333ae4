"""Refuses an export at its first faulty row."""

import polars as pl

from sadzba.common.errors import InputError
from sadzba.tabular.cells import NUMBER_MARK


def raise_if_faulty(name: str, faulty: pl.DataFrame, message: str, /, **values: object) -> None:
    """Raise an `InputError` about the first of the `faulty` rows, if there are any.

    Args:
        name: The file's name.
        faulty: Rows with their number in `row`. If one stands for several rows of the file, the
            column `row_count` says for how many.
        message: A template. Each `{...}` is filled from the first row's cells, or from `values`.
    """
    if faulty.is_empty():
        return
    first = faulty.row(0, named=True)
    cells = {
        column: "" if cell is None else str(cell).removeprefix(NUMBER_MARK)[:60]
        for column, cell in first.items()
    }
    # This is our own sentence, so it is not cut short.
    cells["shape_fault"] = first.get("shape_fault") or ""
    if "row_count" in faulty.columns:
        count = int(faulty["row_count"].sum())
    else:
        count = faulty["row"].n_unique()
    more = f" {count - 1:,} more rows are like it." if count > 1 else ""
    raise InputError(f"{name}, row {first['row']}: {message.format(**cells | values)}{more}")
