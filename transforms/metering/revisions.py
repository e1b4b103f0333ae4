"""The rule that a higher revision of a row replaces the lower ones."""

from collections.abc import Sequence

import polars as pl


def is_newest_revision(keys: Sequence[str]) -> pl.Expr:
    """Return true for the rows with the highest `revision` among the rows with the same `keys`.

    A null revision counts as 0. Several rows are true if they share the highest revision.
    """
    revision = pl.col("revision").fill_null(0)
    return revision == revision.max().over(keys)
