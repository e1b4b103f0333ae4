"""Looks values up in a decision's tables of bands."""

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
    """Adds the columns of the table's row whose `bound` is nearest to `value` on one side."""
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
