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
from transforms.metering.mending import Mended, mended
from transforms.metering.placement import (
    DAYS,
    KEY_OF_CELL,
    POINT,
    SLOT_MICROSECONDS,
    STAMP,
    Placement,
)

BATCH_ROWS = 1_000_000
# Below this share of a batch's shards, it pays to let Polars skip row groups by the ids.
_SPARSE = 1 / 200
_SHARDS, _ROWS = pl.col("shards"), pl.col("rows")
_INTERVAL = pl.col("point").cast(pl.Int64) * 2**32 + STAMP // SLOT_MICROSECONDS


@dataclass(frozen=True)
class Batch:
    days: pl.DataFrame
    shards: list[Shard]
    earlier: list[Shard]
    """Those of the weeks before the month."""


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
            part=(pl.col("start") - pl.col("first")) // (2 * size),
        )
    )
    for batch in days.join(lots, on="lot").partition_by("pack", "part", include_key=False):
        bits = batch.select(_SHARDS.bitwise_or()).item()
        own = [it for at, it in enumerate(shards) if bits & bit_of_shard(at, len(shards))]
        borrows = earlier and batch["estimate_gaps"].any()
        yield Batch(batch, own, earlier if earlier and borrows else [])


def mend_batch(batch: Batch, placement: Placement) -> Mended:
    return mended(_rows_of(batch, placement, donors=None), batch.days, placement)


def trace_batch(batch: Batch, shared: tuple[Placement, pl.DataFrame]) -> Curves:
    placement, outages = shared
    loans = loans_for(placement.month, batch.days)
    donors = loans.select("point", interval_start="donor").select(_INTERVAL).to_series()
    rows = _rows_of(batch, placement, donors)
    return curves_of(rows, batch.days, loans, placement, outages)


def _rows_of(batch: Batch, placement: Placement, donors: pl.Series | None) -> pl.DataFrame:
    """The rows of the days that are wanted whole, and of the `donors`, with `point` for the id."""
    whole = pl.zeros(len(placement.points) * DAYS, pl.Boolean, eager=True)
    wanted = pl.lit(whole.scatter(batch.days.filter("whole")["key"], True)).gather(KEY_OF_CELL)
    lent = (
        _INTERVAL.is_in(donors.implode()) if donors is not None and len(donors) else pl.lit(False)
    )
    ids = batch.days.select(placement.id_of(POINT.unique())).to_series()
    sparse = len(ids) * 96 < _SPARSE * sum(it.rows for it in batch.shards) and not ids.has_nulls()
    parts = [Profiles.no_rows().drop("point_id").with_columns(point=pl.lit(None, pl.UInt32))]
    for shard in (*batch.shards, *batch.earlier):
        with shard.naming_damage():
            rows, of_month = shard.scan_all_columns(), shard.month == placement.month
            if (sparse and not shard.spelled_ids) or not of_month:
                rows = rows.filter(pl.col("point_id").is_in(ids.implode()))
            rows = placement.numbered(rows, shard.spelled_ids).drop("point_id")
            own = placement.placed(rows).filter(wanted | lent) if of_month else rows.filter(lent)
            parts.append(
                own.drop("elapsed", "slot", "cell", strict=False).collect(engine="streaming")
            )
    return pl.concat(parts, how="diagonal")
