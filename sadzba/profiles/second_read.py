"""The second read: some days' rows, in batches that each fit in memory and need few shards.

A day's record has a bit for each shard that holds rows of it, so nothing is searched or set aside.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import polars as pl

from sadzba.profiles.shards import Shard
from sadzba.profiles.workers import Result
from schemas.inputs import Profiles
from transforms.metering.intervals import intervals_for, lies_in
from transforms.metering.placement import POINT, Placement

BATCH_ROWS = 1_000_000
# A batch may grow by this much, rather than have a shard decoded once more.
_STRETCH = 2.5
# A faulty row takes ten times its own size to work on, so a batch is worked on in pieces.
PIECE_ROWS = 300_000
# Below this share of a batch's shards, it pays to let Polars skip row groups by the ids.
_SPARSE = 1 / 500
_NO_ROWS = Profiles.no_rows().select("interval_start", "active_kwh", point=pl.lit(None, pl.UInt32))
_SHARDS, _ROWS = pl.col("shards"), pl.col("rows").cast(pl.Int64)

Work = Callable[[pl.DataFrame, pl.DataFrame, Placement], Result]
"""Takes the rows that some days need, and those days."""


@dataclass(frozen=True)
class Batch:
    days: pl.DataFrame
    shards: list[Shard]


def bit_of_shard(number: int, count: int) -> int:
    """Past 64 shards, neighbours share a bit."""
    return 1 << number * 64 // count


def batches_of(
    days: pl.DataFrame, shards: list[Shard], earlier: list[Shard], at_least: int
) -> Iterator[Batch]:
    """`days` come by `shards` and key. Those in the same shards stay together, if they fit."""

    def rows_before(run: pl.Expr) -> pl.Expr:
        return pl.when(run.ne_missing(run.shift())).then(_ROWS.cum_sum() - _ROWS).forward_fill()

    size = min(BATCH_ROWS, days.select(_ROWS.sum()).item() // at_least + 1)
    first = rows_before(_SHARDS)
    # A point's days may lend to each other, so they are never parted.
    part = (rows_before(POINT) - first).clip(0) // int(size * _STRETCH)
    start = 0
    for length in days.select((first // size + part).rle().struct["len"]).to_series():
        batch, start = days.slice(start, length), start + length
        bits = batch.select(_SHARDS.bitwise_or()).item()
        own = [it for at, it in enumerate(shards) if bits & bit_of_shard(at, len(shards))]
        yield Batch(batch, own + earlier if earlier and batch["estimate_gaps"].any() else own)


def reread(batch: Batch, shared: tuple[Work[Result], Placement]) -> list[Result]:
    work, placement = shared
    rows = _rows_at(intervals_for(placement.month, batch.days), batch.shards, placement)
    pieces = batch.days.select(_ROWS.sum()).item() // PIECE_ROWS + 1
    return [
        work(rows.filter(pl.col("point") % pieces == piece), days, placement)
        for (piece,), days in batch.days.group_by(POINT % pieces)
    ]


def _rows_at(intervals: pl.DataFrame, shards: list[Shard], placement: Placement) -> pl.DataFrame:
    """The rows that lie in the intervals, with `point` in place of their id."""
    ids = intervals.select(placement.id_of(pl.col("point").unique())).to_series()
    sparse = len(intervals) < _SPARSE * sum(it.rows for it in shards) and not ids.has_nulls()
    wanted = {
        it: lies_in(intervals, it, len(placement.points)) for it in {it.month for it in shards}
    }
    parts = [_NO_ROWS]
    for shard in shards:
        with shard.naming_damage():
            rows = shard.scan_again()
            if sparse and not shard.spelled_ids:
                rows = rows.filter(pl.col("point_id").is_in(ids.implode()))
            rows = placement.numbered(rows, shard.spelled_ids).drop("point_id")
            parts.append(rows.filter(wanted[shard.month]).collect(engine="streaming"))
    return pl.concat(parts, how="diagonal")
