"""The second read: fetches the rows of chosen days, in batches that each fit in memory.

The pass keeps no rows. It only notes, in each day's `shards` mask, which shards hold rows of that
day. So the second read opens just those shards, and has nothing to search or to spill to disk.

For example, with four shards, whose bits are written here as 0001 to 1000:

    day of a point    rows   shards   why it is read again
    A, 5 January        97     0001   one interval is given twice
    B, 9 January        96     0001   one value is negative
    C, 2 January       192     1010   shard 3 has a revision of the day in shard 1

If a batch holds 190 rows, the first batch is A's and B's day, and decodes only shard 0. The second
is C's day, and decodes shards 1 and 3. Shard 2 is not opened again.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import polars as pl

from sadzba.common.object_stores import retry_timeouts
from sadzba.profiles.shards import Shard
from sadzba.profiles.workers import ResultT
from schemas.inputs import Profiles
from transforms.common.month import Month
from transforms.metering.estimates import list_fill_candidates
from transforms.metering.placement import (
    DAY,
    EPOCH_MICROSECONDS,
    POINT,
    SLOT_MICROSECONDS,
    Placement,
)

BATCH_ROWS = 1_000_000
# A batch may grow by this factor if that saves decoding a shard once more.
_MAX_BATCH_GROWTH = 2.5
# Processing a faulty row takes ten times its own size, so a batch is processed in pieces.
PIECE_ROWS = 300_000
# If a batch wants less than this share of its shards' rows, it pays to filter by id first, which
# lets Polars skip row groups.
_SPARSE_SHARE = 1 / 500
_NO_ROWS = Profiles.no_rows().select("interval_start", "active_kwh", point=pl.lit(None, pl.UInt32))
_SHARD_MASK, _ROWS = pl.col("shards"), pl.col("rows").cast(pl.Int64)

DayProcessor = Callable[[pl.DataFrame, pl.DataFrame, Placement], ResultT]
"""A function of the profile rows that some days need, those days, and the placement."""


@dataclass(frozen=True)
class DayBatch:
    """Days that are read again together, and the shards that hold their rows."""

    days: pl.DataFrame
    shards: list[Shard]


def get_shard_bit(index: int, shard_count: int) -> int:
    """Return the bit that stands for a shard in a day's 64-bit `shards` mask.

    If there are more than 64 shards, neighbours share a bit.
    """
    return 1 << (index * 64 // shard_count)


def split_into_batches(
    days: pl.DataFrame, shards: list[Shard], earlier_shards: list[Shard], min_batches: int
) -> Iterator[DayBatch]:
    """Cut the days into batches, keeping days of the same shards together where they fit.

    Args:
        days: One row per `key`, sorted by `shards` and then by `key`.
        shards: The month's shards, in the order that gave them their bits.
        earlier_shards: Shards of earlier months, for a batch with the event `estimate_gaps`.
        min_batches: The number of batches to aim for even if fewer would fit in memory.
    """

    def rows_before_run(value: pl.Expr) -> pl.Expr:
        """Return the total rows of all days before the current run of equal values."""
        starts_run = value.ne_missing(value.shift())
        return pl.when(starts_run).then(_ROWS.cum_sum() - _ROWS).forward_fill()

    size = min(BATCH_ROWS, days.select(_ROWS.sum()).item() // min_batches + 1)
    before_same_shards = rows_before_run(_SHARD_MASK)
    # A run that is too large is cut only between points, as a point's days may be donors to each
    # other.
    into_run = (rows_before_run(POINT) - before_same_shards).clip(0)
    batch_number = before_same_shards // size + into_run // int(size * _MAX_BATCH_GROWTH)
    start = 0
    for length in days.select(batch_number.rle().struct["len"]).to_series():
        batch_days = days.slice(start, length)
        start += length
        mask = batch_days.select(_SHARD_MASK.bitwise_or()).item()
        batch_shards = [
            shard for index, shard in enumerate(shards) if mask & get_shard_bit(index, len(shards))
        ]
        if earlier_shards and batch_days["estimate_gaps"].any():
            batch_shards += earlier_shards
        yield DayBatch(batch_days, batch_shards)


@retry_timeouts
def reread_batch(batch: DayBatch, shared: tuple[DayProcessor[ResultT], Placement]) -> list[ResultT]:
    """Read the rows that a batch needs, and return the result of processing each piece of it.

    `shared` is the function that processes a piece, and the placement. A piece has whole points.
    """
    process_days, placement = shared
    intervals = _list_needed_intervals(placement.month, batch.days)
    rows = _read_intervals(intervals, batch.shards, placement)
    piece_count = batch.days.select(_ROWS.sum()).item() // PIECE_ROWS + 1
    return [
        process_days(rows.filter(pl.col("point") % piece_count == piece), days, placement)
        for (piece,), days in batch.days.group_by(POINT % piece_count)
    ]


def _list_needed_intervals(month: Month, days: pl.DataFrame) -> pl.DataFrame:
    """Return one row per `point` and `interval_start` to read.

    These are all intervals of the days marked `read_whole`, and the possible donors of any gaps.
    """
    first_slot = pl.lit(month.day_starts).gather(DAY)
    end_slot = pl.lit(month.day_starts).gather(DAY + 1)
    slots = days.filter("read_whole").select(
        POINT, slot=pl.int_ranges(first_slot, end_slot, dtype=pl.UInt32)
    )
    slot_starts = pl.lit(month.quarter_hours()["interval_start"])
    intervals = slots.explode("slot").select("point", interval_start=slot_starts.gather("slot"))
    if "gap_mask" not in days:
        return intervals
    donors = list_fill_candidates(month, days).select("point", interval_start="donor")
    return pl.concat([intervals, donors])


def _read_intervals(
    intervals: pl.DataFrame, shards: list[Shard], placement: Placement
) -> pl.DataFrame:
    """Return the shards' rows that lie in the intervals, with `point` in place of `point_id`."""
    ids = intervals.select(placement.look_up_id(pl.col("point").unique())).to_series()
    shard_rows = sum(shard.rows for shard in shards)
    is_sparse = len(intervals) < _SPARSE_SHARE * shard_rows and not ids.has_nulls()
    filter_by_month = {
        month: _is_in_intervals(intervals, month, len(placement.points))
        for month in {shard.month for shard in shards}
    }

    def read_rows(shard: Shard) -> pl.DataFrame:
        rows = shard.scan(ids if is_sparse and not shard.spelled_ids else None)
        rows = placement.with_point_number(rows, shard.spelled_ids).drop("point_id")
        return rows.filter(filter_by_month[shard.month]).collect(engine="streaming")

    return pl.concat([_NO_ROWS, *(shard.read(read_rows) for shard in shards)], how="diagonal")


def _is_in_intervals(intervals: pl.DataFrame, month: Month, point_count: int) -> pl.Expr:
    """Return whether a row of the month, which has a `point`, lies in one of the intervals.

    This is a look-up in a table of booleans, not a join. A row with no timestamp counts as being
    in the month's first slot.
    """
    in_month = intervals.filter(pl.col("interval_start").is_between(month.start, month.end, "left"))
    points = in_month["point"].unique()
    # Each of these points has its own block of the table. All others share block 0, which is false.
    block_offsets = pl.zeros(point_count, pl.Int64, eager=True).scatter(
        points, pl.int_range(1, len(points) + 1, eager=True) * month.slots
    )
    slot = (EPOCH_MICROSECONDS - int(month.start.timestamp()) * 1_000_000) // SLOT_MICROSECONDS
    index = pl.lit(block_offsets).gather("point") + slot.fill_null(0)
    table = pl.zeros((len(points) + 1) * month.slots, pl.Boolean, eager=True)
    return pl.lit(table.scatter(in_month.select(index).to_series(), True)).gather(index)
