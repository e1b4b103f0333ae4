"""Finds the point, day and band of each profile row by table look-ups, with no join.

Points are numbered from 0, and so are the days of the month. Then:

    key  = point * 31 + day      one point's day
    cell = key * 16 + kind       the rows of that day that are of one kind

`kind` has four bits. The bit of value 8 says that the row is in NT, and `sums` sets the others.
A *plan* is a table that gives, for each slot of the month, the cell that point 0 would have.
Points with the same NT schedules on the same days share a plan.

For example, take a row of point 2 at 23:00 on 3 January, under plan 1, which has NT at that time:

    slot = 2 * 96 + 23 * 4                     = 284
    plans[plan_offsets[2] + slot] = 2 * 16 + 8 = 40      day 2, NT; the offset is 1 * 2,976 slots
    cell = 2 * 31 * 16 + 40                    = 1,032
    key  = 1,032 // 16                         = 64      point 64 // 31 = 2, day 64 % 31 = 2
"""

from dataclasses import dataclass, replace
from functools import cached_property

import polars as pl

from transforms.common.month import QUARTER_HOUR, Month

SLOT_MICROSECONDS = int(QUARTER_HOUR.total_seconds()) * 1_000_000
DAYS_PER_POINT = 31
KINDS_PER_DAY = 16
NT_BIT = 8
NULL_ID = "\0"
"""Stands for the point of rows whose `point_id` is null."""

KEY, CELL = pl.col("key"), pl.col("cell")
POINT = (KEY // DAYS_PER_POINT).alias("point")
DAY = (KEY % DAYS_PER_POINT).alias("day")
KEY_FROM_CELL = (CELL // KINDS_PER_DAY).alias("key")
EPOCH_MICROSECONDS = pl.col("interval_start").to_physical()
SLOT_INDEX = pl.col("slot_index")
"""The slot as a UInt32, the type with which a gather is fastest."""

_ID_HASH = pl.col("id_hash")
_POSITIONS_PER_ID, _POSITIONS_PER_BUCKET = 4, 8
_MAX_HASH_ATTEMPTS = 100


@dataclass(frozen=True)
class Placement:
    """The look-up tables that give each profile row of a month its point, day and band."""

    month: Month
    points: pl.Series
    """The point ids, indexed by point number."""
    measured_points: int
    """Only the points below this number get day totals. The rows of the others are ignored."""
    plan_offsets: pl.Series
    """For each point number, the index in `plans` at which its plan starts."""
    plans: pl.Series
    """All the plans, one after another."""
    spans: pl.DataFrame
    """One row per span of a measured point.

    Its days run from `first_key` up to `end_key`, and its slots from `first` up to `end`.
    """
    whole_portfolio: bool = True
    """Whether all contracts are included, so that an unknown point really has no contract."""
    has_null_id: bool = False
    """Whether NULL_ID is among the points."""

    def with_point_number(self, rows: pl.LazyFrame, spelled_ids: bool = False) -> pl.LazyFrame:
        """Add `point`, the number of the row's `point_id`, which is null for an unknown id.

        `spelled_ids` says that the file has no dictionary of ids. It affects only the speed.
        """
        if self.has_null_id:
            rows = rows.with_columns(pl.col("point_id").fill_null(NULL_ID))
        if spelled_ids and self._id_table:
            return self._id_table.with_point_number(rows)
        return rows.with_columns(point=self._point_number)

    def with_slot_and_cell(self, rows: pl.LazyFrame) -> pl.LazyFrame:
        """Add `slot`, `slot_index`, `cell` and `elapsed` to rows that have a `point`.

        `elapsed` is the microseconds since the month began. A row with no timestamp gets slot 0.
        A row's own `band` wins over its point's schedule.
        """
        point = pl.col("point")
        cell = pl.lit(self.plans).gather(pl.lit(self.plan_offsets).gather(point) + SLOT_INDEX)
        if "band" in rows.collect_schema():
            band_bit = (pl.col("band") == "NT").cast(pl.UInt32) * NT_BIT
            cell = pl.coalesce(cell // KINDS_PER_DAY * KINDS_PER_DAY + band_bit, cell)
        month_start = int(self.month.start.timestamp()) * 1_000_000
        return (
            rows.with_columns(elapsed=EPOCH_MICROSECONDS - month_start)
            .with_columns(slot=(pl.col("elapsed") // SLOT_MICROSECONDS).fill_null(0))
            .with_columns(slot_index=pl.col("slot").cast(pl.UInt32, wrap_numerical=True))
            .with_columns(cell=point * (DAYS_PER_POINT * KINDS_PER_DAY) + cell)
        )

    def look_up_id(self, point: pl.Expr) -> pl.Expr:
        """Return the `point_id` of a point number."""
        return pl.lit(self.points).gather(point).cast(pl.String).replace(NULL_ID, None)

    def expand_spans_to_days(self, *columns: str) -> pl.DataFrame:
        """Return one row per `key`, in order, with these columns of the span that covers that day.

        They are null for a day that no span covers.
        """
        spans, span_count = self.spans, len(self.spans)
        key_count = self.measured_points * DAYS_PER_POINT
        # Mark each span's first day with its row number, and the day after its end with a number
        # that is out of bounds. A forward fill then gives every day its row.
        span_rows = pl.repeat(None, key_count + 1, dtype=pl.UInt32, eager=True)
        span_rows.scatter(spans["end_key"], span_count)
        span_rows.scatter(spans["first_key"], pl.int_range(span_count, eager=True))
        return spans.select(pl.col(columns).gather(span_rows[:-1].forward_fill(), null_on_oob=True))

    @cached_property
    def _point_number(self) -> pl.Expr:
        # Cached, because Polars builds the enum's type again each time that it is mentioned.
        known_id = pl.col("point_id").cast(self.points.dtype, strict=False)
        return known_id.to_physical().cast(pl.UInt32)

    @cached_property
    def _id_table(self) -> "IdTable | None":
        return build_id_table(self.points.cast(pl.String))


def build_placement(
    month: Month, spans: pl.DataFrame, ignored: pl.Series, nt_quarters: pl.DataFrame
) -> Placement:
    """Build the look-up tables for measuring a month's spans.

    Args:
        month: The month to measure.
        spans: One row per span, with each point's spans next to each other.
        ignored: The ids of other points, whose rows are neither measured nor reported as unknown.
            The same goes for a point that has another kind of metering for the whole month.
        nt_quarters: One row per `schedule`, `day` and `minute` at which an NT interval starts.
    """
    first_day = pl.col("period_from").dt.day().cast(pl.UInt32)
    last_day = pl.col("period_to").dt.day().cast(pl.UInt32)
    metered = pl.col("metering") == "interval"
    other_metering_days = pl.when(~metered).then(last_day - first_day + 1).sum().over("point_id")
    is_measured = spans.select(other_metering_days < month.days).to_series()
    schedules = pl.Enum(nt_quarters["schedule"].unique())
    point = pl.col("point_id").rle_id()
    measured_spans = spans.filter(is_measured).select(
        "span", "point_id", "assessed", "period_from", "traction_group", "estimate_gaps",
        metered=metered,
        point=point,
        first_key=point * DAYS_PER_POINT + first_day - 1,
        end_key=point * DAYS_PER_POINT + last_day,
        first=pl.lit(month.day_starts).gather(first_day - 1),
        end=pl.lit(month.day_starts).gather(last_day),
        schedule=pl.when(metered).then("nt_schedule").cast(schedules, strict=False).to_physical(),
    )  # fmt: skip
    measured_ids = measured_spans["point_id"].unique(maintain_order=True)
    all_ids = pl.concat([measured_ids, spans["point_id"].filter(~is_measured).unique(), ignored])

    # Plans are numbered from 1. Plan 0 has no NT, and is for the points with no schedule.
    scheduled_spans = measured_spans.drop_nulls("schedule")
    signature = pl.concat_str("first", "end", "schedule", separator=" ").str.join(",")
    point_plans = (
        scheduled_spans.group_by("point")
        .agg(plan=signature)
        .with_columns(pl.col("plan").rank("dense"))
    )
    offsets = pl.zeros(len(all_ids), pl.UInt32, eager=True)
    plan_spans = scheduled_spans.join(point_plans.unique("plan"), on="point")
    nt_flags = _build_nt_flags(month.quarter_hours(), nt_quarters, schedules)
    return Placement(
        month,
        points=all_ids.cast(pl.Enum(all_ids)),
        measured_points=len(measured_ids),
        plan_offsets=offsets.scatter(point_plans["point"], point_plans["plan"] * month.slots),
        plans=_build_plans(month, plan_spans, nt_flags),
        spans=measured_spans,
    )


def build_partial_placement(
    month: Month, spans: pl.DataFrame, assessed: pl.Expr, estimate_gaps: pl.Expr
) -> Placement:
    """Build a placement for a few spans alone, ignoring schedules, groups and all other points."""
    null = pl.lit(None, pl.String)
    spans = spans.with_columns(
        assessed=assessed, estimate_gaps=estimate_gaps, traction_group=null, nt_schedule=null
    )
    no_schedules = pl.DataFrame(schema={"schedule": pl.String, "day": pl.Date, "minute": pl.Int32})
    placement = build_placement(month, spans, pl.Series(dtype=pl.String), no_schedules)
    return replace(placement, whole_portfolio=False)


def build_unknown_points_placement(placement: Placement, ids: pl.Series) -> Placement:
    """Build a placement that measures only the points `ids`, which have no span."""
    ids = ids.fill_null(NULL_ID)
    return replace(
        placement,
        points=ids.cast(pl.Enum(ids)),
        measured_points=len(ids),
        plan_offsets=pl.zeros(len(ids), pl.UInt32, eager=True),
        spans=placement.spans.clear(),
        whole_portfolio=False,
        has_null_id=NULL_ID in ids,
    )


def _build_nt_flags(
    quarters: pl.DataFrame, nt_quarters: pl.DataFrame, schedules: pl.Enum
) -> pl.Series:
    """Return a table with 1 for NT and 0 for VT, at the index schedule × slots + slot."""
    clock = pl.col("wall_clock").dt
    minute = clock.hour().cast(pl.Int32) * 60 + clock.minute()
    nt_slots = nt_quarters.join(quarters.select("slot", "day", minute=minute), on=["day", "minute"])
    schedule = pl.col("schedule").cast(schedules).to_physical().cast(pl.UInt32)
    nt_indexes = nt_slots.select(schedule * len(quarters) + pl.col("slot")).to_series()
    flags = pl.zeros(len(schedules.categories) * len(quarters), pl.UInt8, eager=True)
    return flags.scatter(nt_indexes, 1)


def _build_plans(month: Month, plan_spans: pl.DataFrame, nt_flags: pl.Series) -> pl.Series:
    """Return a table with the cell that point 0 would have, at the index plan × slots + slot.

    `plan_spans` has, for each `plan`, the spans of one of the points that share it.
    """
    slot = pl.col("slot")
    is_nt = pl.lit(nt_flags).gather(pl.col("schedule").cast(pl.UInt32) * month.slots + slot) == 1
    nt_indexes = (
        plan_spans.select("plan", "schedule", slot=pl.int_ranges("first", "end", dtype=pl.UInt32))
        .explode("slot")
        .filter(is_nt)
        .select(pl.col("plan") * month.slots + slot)
        .to_series()
    )
    all_vt_plan = (month.quarter_hours()["day"].dt.day().cast(pl.UInt32) - 1) * KINDS_PER_DAY
    plan_count = len(plan_spans["plan"].unique()) + 1
    plans = pl.concat([all_vt_plan] * plan_count, rechunk=True)
    return plans.scatter(nt_indexes, plans.gather(nt_indexes) + NT_BIT)


@dataclass(frozen=True)
class IdTable:
    """A perfect hash table from point id to point number.

    A cast to an enum gives the same numbers, and is fast if a file keeps its ids in a dictionary.
    If the file spells out each row's id, as files in time order do, the cast waits for memory on
    every row. Gathers don't wait, and the three that are needed here take a quarter of the time.
    """

    hashes: pl.Series
    """The hash of each id, indexed by point number."""
    seeds: pl.Series
    """An odd multiplier for each bucket of hashes, chosen so that no two ids share a position."""
    numbers: pl.Series
    """The point number at each position."""

    def with_point_number(self, rows: pl.LazyFrame) -> pl.LazyFrame:
        """Add `point`, which is null unless all 64 bits of the id's hash match that point's."""
        is_match = pl.lit(self.hashes).gather("point") == _ID_HASH
        return (
            rows.with_columns(id_hash=pl.col("point_id").hash())
            .with_columns(point=pl.lit(self.numbers).gather(_hash_position(self.seeds)))
            .with_columns(point=pl.when(is_match).then("point"))
            .drop("id_hash")
        )


def build_id_table(ids: pl.Series) -> IdTable | None:
    """Build a perfect hash table of the ids. Return None if there are none, or if that fails.

    Each attempt draws new seeds for the buckets in which an id collides with another.
    """
    if ids.is_empty():
        return None
    hashes = ids.hash().to_frame("id_hash")
    # The next power of two, so that a bit mask can pick the bucket.
    bucket_count = 1 << (len(ids) * _POSITIONS_PER_ID // _POSITIONS_PER_BUCKET).bit_length()
    seeds = pl.ones(bucket_count, pl.UInt32, eager=True)
    for attempt in range(_MAX_HASH_ATTEMPTS):
        colliding = hashes.filter(~_hash_position(seeds).is_first_distinct())
        if colliding.is_empty():
            positions = hashes.select(_hash_position(seeds)).to_series()
            numbers = pl.zeros(bucket_count * _POSITIONS_PER_BUCKET, pl.UInt32, eager=True)
            numbers = numbers.scatter(positions, pl.int_range(len(ids), eager=True))
            return IdTable(hashes.to_series(), seeds, numbers)
        buckets = colliding.select(_hash_bucket(seeds)).to_series()
        new_seeds = buckets.hash(attempt).cast(pl.UInt32, wrap_numerical=True) | 1
        seeds = seeds.scatter(buckets, new_seeds)
    return None


def _hash_bucket(seeds: pl.Series) -> pl.Expr:
    """Return the bucket of an id: the lowest bits of its hash."""
    return _ID_HASH.cast(pl.UInt32, wrap_numerical=True) & (len(seeds) - 1)


def _hash_position(seeds: pl.Series) -> pl.Expr:
    """Return the position of an id: the top bits of its hash's upper half × its bucket's seed."""
    upper_half = (_ID_HASH // 2**32).cast(pl.UInt32, wrap_numerical=True)
    seed = pl.lit(seeds).gather(_hash_bucket(seeds))
    return upper_half * seed // (2**32 // _POSITIONS_PER_BUCKET // len(seeds))
