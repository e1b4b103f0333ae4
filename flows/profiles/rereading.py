"""The second read: some days' rows, in batches that each fit in memory and need few shards.

A day's record has a bit for each shard that holds rows of it, so nothing is searched or set aside.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from flows.profiles.shards import Shard
from schemas.inputs import Profiles
from transforms.metering.curves import Curves, curves_of
from transforms.metering.estimates import loans_for
from transforms.metering.intervals import intervals_of, lies_in
from transforms.metering.mending import Mended, mended
from transforms.metering.placement import Placement

BATCH_ROWS = 1_000_000
# A batch may grow by this much, rather than have a shard decoded once more.
_STRETCH = 2.5
# Below this share of a batch's shards, it pays to let Polars skip row groups by the ids.
_SPARSE = 1 / 500
_NO_ROWS = Profiles.no_rows().select("interval_start", "active_kwh", point=pl.lit(None, pl.UInt32))
_SHARDS, _ROWS = pl.col("shards"), pl.col("rows")


@dataclass(frozen=True)
class Batch:
    days: pl.DataFrame
    shards: list[Shard]


def bit_of_shard(number: int, count: int) -> int:
    """Past 64 shards, neighbours share a bit."""
    return 1 << number * 64 // count


def batches_of(
    days: pl.DataFrame, shards: list[Shard], pieces: int, earlier: list[Shard] | None = None
) -> Iterator[Batch]:
    """Days of one `lot` stay together, and so do lots in the same shards, as far as they fit."""
    size = min(BATCH_ROWS, days.select(_ROWS.cast(pl.Int64).sum()).item() // pieces + 1)
    before = _ROWS.cum_sum() - _ROWS
    lots = (
        days.group_by("lot")
        .agg(_SHARDS.bitwise_or(), _ROWS.cast(pl.Int64).sum())
        .sort(_SHARDS, "lot")
        .with_columns(start=before)
        .with_columns(first=pl.col("start").min().over(_SHARDS))
        .select(
            "lot",
            pack=pl.col("first") // size,
            part=(pl.col("start") - pl.col("first")) // int(size * _STRETCH),
        )
    )
    for batch in days.join(lots, on="lot").partition_by("pack", "part", include_key=False):
        bits = batch.select(_SHARDS.bitwise_or()).item()
        own = [it for at, it in enumerate(shards) if bits & bit_of_shard(at, len(shards))]
        yield Batch(batch, own + earlier if earlier and batch["estimate_gaps"].any() else own)


def mend_batch(batch: Batch, placement: Placement) -> Mended:
    rows = _rows_at(intervals_of(placement.month, batch.days), batch.shards, placement)
    return mended(rows, batch.days, placement)


def trace_batch(batch: Batch, shared: tuple[Placement, pl.DataFrame]) -> Curves:
    placement, outages = shared
    loans = loans_for(placement.month, batch.days)
    wanted = [
        intervals_of(placement.month, batch.days.filter("whole")),
        loans.select("point", interval_start="donor"),
    ]
    rows = _rows_at(pl.concat(wanted), batch.shards, placement)
    return curves_of(rows, batch.days, loans, placement, outages)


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
