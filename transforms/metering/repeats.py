"""Takes copies and older revisions back off the sums, from the repeated intervals alone."""

import polars as pl

from transforms.metering.placement import Placement
from transforms.metering.records import is_newest
from transforms.metering.sums import exchanged, first_pass


def counted_once(total: pl.DataFrame, rows: pl.DataFrame, placement: Placement) -> pl.DataFrame:
    """`rows` are all the rows of some intervals. Those in conflict stay, and fail the proof."""
    newest = rows.filter(is_newest()).unique()
    old, new = (first_pass(it.lazy(), placement).collect() for it in (rows, newest))
    return exchanged(total, old, new)
