"""Looks up values in a price decision's tables of bands."""

from collections.abc import Sequence
from typing import Literal

import polars as pl


def with_band(
    rows: pl.DataFrame,
    table: pl.DataFrame,
    by: Sequence[str],
    value: pl.Expr,
    bound: str,
    side: Literal["at_or_above", "at_or_below"],
) -> pl.DataFrame:
    """Add to each row the columns of the band in `table` that its `value` falls in.

    Among the bands that match on `by`, that is the one whose `bound` is nearest to `value` on the
    given side. With bounds of 25 and 32, a value of 28 gets 32 "at_or_above" and 25 "at_or_below".
    The columns are null where there is no such band. The rows keep their order.
    """
    if rows.is_empty():
        return rows.join(table, on=by, how="left")
    keyed = rows.with_columns(_value=value.cast(table.schema[bound]))
    bands = (
        keyed.select(*by, "_value")
        .drop_nulls()
        .unique()
        .sort("_value")
        .join_asof(
            table.sort(bound),
            left_on="_value",
            right_on=bound,
            by=by,
            strategy="forward" if side == "at_or_above" else "backward",
            check_sortedness=False,
        )
    )
    return keyed.join(bands, on=[*by, "_value"], how="left", maintain_order="left").drop("_value")
