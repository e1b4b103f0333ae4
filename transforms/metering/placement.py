"""Tells, without a join, which point, day and band each row of a profile belongs to.

A point's day has a `key`, which counts through the points and their days. A row's `cell` is that
with four more bits for its kind, one of which is NT. Points whose schedules are alike share a plan:
a table from slot to cell.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import polars as pl

from transforms.common.month import QUARTER_HOUR, Month
from transforms.metering.numbering import IdTable, id_table

SLOT_MICROSECONDS = int(QUARTER_HOUR.total_seconds()) * 1_000_000
DAYS, KINDS, IN_NT = 31, 16, 8
NO_ID = "\0"
"""Stands for the point of rows that name none."""

KEY, CELL = pl.col("key"), pl.col("cell")
POINT, DAY = (KEY // DAYS).alias("point"), (KEY % DAYS).alias("day")
KEY_OF_CELL = (CELL // KINDS).alias("key")
STAMP = pl.col("interval_start").to_physical()
SLOT_INDEX = pl.col("slot_index")
"""The slot in the type that a gather is quickest with."""


@dataclass(frozen=True)
class Placement:
    month: Month
    points: pl.Series
    """The ids by number."""
    watched: int
    """Only the points below this number have days. The rows of the others are passed over."""
    plan_offsets: pl.Series
    plans: pl.Series
    spans: pl.DataFrame
    """One row per span of a watched point, with its days from `first_key` up to `end_key`."""
    whole_portfolio: bool = True
    """Whether the energy of unknown points has no contract, rather than being someone else's."""
    has_nameless: bool = False
    """Whether NO_ID is among the points."""

    def numbered(self, rows: pl.LazyFrame, spelled_ids: bool = False) -> pl.LazyFrame:
        """Adds `point`, which is null for an unknown id."""
        if self.has_nameless:
            rows = rows.with_columns(pl.col("point_id").fill_null(NO_ID))
        if spelled_ids and self._id_table:
            return self._id_table.numbered(rows)
        return rows.with_columns(point=self._number)

    def placed(self, rows: pl.LazyFrame) -> pl.LazyFrame:
        """Adds `slot`, `cell` and the time `elapsed` in the month. With no stamp, it is slot 0."""
        point = pl.col("point")
        cell = pl.lit(self.plans).gather(pl.lit(self.plan_offsets).gather(point) + SLOT_INDEX)
        if "band" in rows.collect_schema():
            band = (pl.col("band") == "NT").cast(pl.UInt32) * IN_NT
            cell = pl.coalesce(cell // KINDS * KINDS + band, cell)
        return (
            rows.with_columns(elapsed=STAMP - int(self.month.start.timestamp()) * 1_000_000)
            .with_columns(slot=(pl.col("elapsed") // SLOT_MICROSECONDS).fill_null(0))
            .with_columns(slot_index=pl.col("slot").cast(pl.UInt32, wrap_numerical=True))
            .with_columns(cell=point * (DAYS * KINDS) + cell)
        )

    def id_of(self, point: pl.Expr) -> pl.Expr:
        return pl.lit(self.points).gather(point).cast(pl.String).replace(NO_ID, None)

    def by_key(self, *columns: str) -> pl.DataFrame:
        """Columns of the spans, for each day of each watched point; null outside them."""
        spans, count = self.spans, len(self.spans)
        edges = pl.repeat(None, self.watched * DAYS + 1, dtype=pl.UInt32, eager=True)
        edges.scatter(spans["end_key"], count).scatter(
            spans["first_key"], pl.int_range(count, eager=True)
        )
        return spans.select(pl.col(columns).gather(edges[:-1].forward_fill(), null_on_oob=True))

    @cached_property
    def _number(self) -> pl.Expr:
        """Kept, as each mention of the enum's type builds it anew."""
        known = pl.col("point_id").cast(self.points.dtype, strict=False)
        return known.to_physical().cast(pl.UInt32)

    @cached_property
    def _id_table(self) -> IdTable | None:
        return id_table(self.points.cast(pl.String))


def placement_of(
    month: Month, spans: pl.DataFrame, ignored: pl.Series, nt_quarters: pl.DataFrame
) -> Placement:
    """The `ignored` points are passed over, as are those with no interval meter all month."""
    first, last = (pl.col(it).dt.day().cast(pl.UInt32) for it in ("period_from", "period_to"))
    metered = pl.col("metering") == "interval"
    other_days = pl.when(~metered).then(last - first + 1).sum().over("point_id")
    watched = spans.select(other_days < month.days).to_series()
    schedules = pl.Enum(nt_quarters["schedule"].unique())
    point = pl.col("point_id").rle_id()
    own = spans.filter(watched).select(
        "span", "point_id", "assessed", "period_from", "traction_group", "estimate_gaps",
        metered=metered,
        point=point,
        first_key=point * DAYS + first - 1,
        end_key=point * DAYS + last,
        first=pl.lit(month.day_starts).gather(first - 1),
        end=pl.lit(month.day_starts).gather(last),
        schedule=pl.when(metered).then("nt_schedule").cast(schedules, strict=False).to_physical(),
    )  # fmt: skip
    ids = own["point_id"].unique(maintain_order=True)
    every = pl.concat([ids, spans["point_id"].filter(~watched).unique(), ignored])
    scheduled = own.drop_nulls("schedule")
    shape = pl.concat_str("first", "end", "schedule", separator=" ").str.join(",")
    # Plan 0 has no NT.
    plans = scheduled.group_by("point").agg(plan=shape).with_columns(pl.col("plan").rank("dense"))
    offsets = pl.zeros(len(every), pl.UInt32, eager=True)
    models = scheduled.join(plans.unique("plan"), on="point")
    return Placement(
        month,
        points=every.cast(pl.Enum(every)),
        watched=len(ids),
        plan_offsets=offsets.scatter(plans["point"], plans["plan"] * month.slots),
        plans=_plans(month, models, _nt_by_slot(month.quarter_hours(), nt_quarters, schedules)),
        spans=own,
    )


def bare_placement(
    month: Month, spans: pl.DataFrame, assessed: pl.Expr, estimate_gaps: pl.Expr
) -> Placement:
    """For measuring a few spans on their own, with no regard to bands, groups or other points."""
    none = pl.lit(None, pl.String)
    bare = spans.with_columns(
        assessed=assessed,
        estimate_gaps=estimate_gaps,
        traction_group=none,
        nt_schedule=none,
    )
    no_schedules = pl.DataFrame(schema={"schedule": pl.String, "day": pl.Date, "minute": pl.Int32})
    placement = placement_of(month, bare, pl.Series(dtype=pl.String), no_schedules)
    return replace(placement, whole_portfolio=False)


def of_strangers(placement: Placement, ids: pl.Series) -> Placement:
    """Watches points that have no span, and no others."""
    ids = ids.fill_null(NO_ID)
    return replace(
        placement,
        points=ids.cast(pl.Enum(ids)),
        watched=len(ids),
        plan_offsets=pl.zeros(len(ids), pl.UInt32, eager=True),
        spans=placement.spans.clear(),
        whole_portfolio=False,
        has_nameless=NO_ID in ids,
    )


def _nt_by_slot(quarters: pl.DataFrame, nt_quarters: pl.DataFrame, schedules: pl.Enum) -> pl.Series:
    """1 for NT, else 0, at schedule × slots + slot."""
    clock = pl.col("wall_clock").dt
    minute = clock.hour().cast(pl.Int32) * 60 + clock.minute()
    nt = nt_quarters.join(quarters.select("slot", "day", minute=minute), on=["day", "minute"])
    schedule = pl.col("schedule").cast(schedules).to_physical().cast(pl.UInt32)
    places = nt.select(schedule * len(quarters) + pl.col("slot")).to_series()
    return pl.zeros(len(schedules.categories) * len(quarters), pl.UInt8, eager=True).scatter(
        places, 1
    )


def _plans(month: Month, models: pl.DataFrame, nt_by_slot: pl.Series) -> pl.Series:
    """The cell of the first point, at plan × slots + slot."""
    slot = pl.col("slot")
    is_nt = pl.lit(nt_by_slot).gather(pl.col("schedule").cast(pl.UInt32) * month.slots + slot) == 1
    places = (
        models.select("plan", "schedule", slot=pl.int_ranges("first", "end", dtype=pl.UInt32))
        .explode("slot")
        .filter(is_nt)
        .select(pl.col("plan") * month.slots + slot)
        .to_series()
    )
    in_vt = (month.quarter_hours()["day"].dt.day().cast(pl.UInt32) - 1) * KINDS
    plans = pl.concat([in_vt] * (len(models["plan"].unique()) + 1), rechunk=True)
    return plans.scatter(places, plans.gather(places) + IN_NT)
