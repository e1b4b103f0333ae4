"""The rule that spaces round a point's id don't count, as in the tables."""

import polars as pl

from sadzba.tabular.cells import BLANKS

TRIMMED_ID = pl.col("point_id").str.strip_chars(BLANKS)
# Every blank sorts before the first of these characters, or from the second on.
_AFTER_LOW_BLANKS, _FIRST_HIGH_BLANK = "!", min(blank for blank in BLANKS if blank > "!")


def trim_id(point_id: str) -> str:
    """Return an id without the spaces round it."""
    return point_id.strip(BLANKS)


def may_be_one_of(stored_id: pl.Expr, ids: pl.Series) -> pl.Expr:
    """Return true for at least the stored ids that, once trimmed, are among the `ids`.

    This only compares, so Polars can skip row groups by their statistics. It can't after a trim.
    """
    lowest, highest = ids.min(), (ids + chr(ord(max(BLANKS)) + 1)).max()
    is_in_range = (stored_id >= pl.lit(lowest, pl.String)) & (
        stored_id < pl.lit(highest, pl.String)
    )
    return is_in_range | (stored_id < _AFTER_LOW_BLANKS) | (stored_id >= _FIRST_HIGH_BLANK)
