"""Finds absent intervals from the stamps alone, which cost a tenth of the values to read.

Rows are told by their `edge`s: `step` +1 where a run of them starts, and -1 after its end. Runs
that meet cancel out, in whatever order they arrive. `proof` then confirms what is found.
"""

from collections.abc import Iterable

import polars as pl

from transforms.profiles.layout import KEY, PLACE, Layout
from transforms.profiles.sums import PEAK_SLOTS

_EDGE, _STEP = pl.col("edge"), pl.col("step")
_NO_EDGES = pl.DataFrame(schema={"edge": pl.Int64, "step": pl.Int32})


def edges_of(rows: pl.DataFrame, layout: Layout) -> pl.DataFrame:
    dated = layout.locate(rows.lazy().drop_nulls("interval_start")).filter(KEY.is_not_null())
    positions = dated.select(edge=_position(PLACE, "slot")).collect()
    starts = positions.filter(_EDGE.diff().ne_missing(1))
    ends = positions.filter(_EDGE.diff(-1).ne_missing(-1)).select(_EDGE + 1)
    return pl.concat([_stepping(starts, 1), _stepping(ends, -1)])


def netted(edges: Iterable[pl.DataFrame]) -> pl.DataFrame:
    return pl.concat([_NO_EDGES, *edges]).group_by("edge").agg(_STEP.sum()).filter(_STEP != 0)


def absences(edges: pl.DataFrame, spans: pl.DataFrame) -> pl.DataFrame:
    """One row per span's `place` and run of absent slots, from `first` up to `end`."""
    due = [
        _stepping(spans.select(edge=_position(pl.col("place"), slot)), step)
        for slot, step in (("first", -1), ("end", 1))
    ]
    return (
        netted([edges, *due])
        .sort("edge")
        .with_columns(following=_EDGE.shift(-1))
        .filter(_STEP.cum_sum() < 0)
        .select(
            place=(_EDGE // PEAK_SLOTS).cast(pl.UInt32),
            first=(_EDGE % PEAK_SLOTS).cast(pl.Int32),
            end=(pl.col("following") % PEAK_SLOTS).cast(pl.Int32),
        )
    )


def _position(place: pl.Expr, slot: str) -> pl.Expr:
    return place.cast(pl.Int64) * PEAK_SLOTS + pl.col(slot)


def _stepping(edges: pl.DataFrame, step: int) -> pl.DataFrame:
    return edges.with_columns(step=pl.lit(step, pl.Int32))
