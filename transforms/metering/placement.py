"""Tells, without a join, which span and band each row of a profile belongs to.

A row's point and slot give a `key`: the point's number, the ordinal of its span, and an NT bit.
Points whose spans and schedules are cut alike share one plan: a table from slot to key.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import polars as pl

from transforms.basics.month import QUARTER_HOUR, Month
from transforms.metering.numbering import IdTable, id_table

SLOT_MICROSECONDS = int(QUARTER_HOUR.total_seconds()) * 1_000_000
# A month has at most 31 spans, which leaves these ordinals free.
UNCONTRACTED, IGNORED = 62, 63
_ORDINALS = 64

KEY = pl.col("key")
PLACE = (KEY // 2).alias("place")
ORDINAL = (KEY // 2) % _ORDINALS
POINT = (KEY // (2 * _ORDINALS)).alias("point")
IS_NT = KEY % 2 == 1
STAMP = pl.col("interval_start").to_physical()


@dataclass(frozen=True)
class Placement:
    month: Month
    points: pl.Series
    plan_offsets: pl.Series
    plans: pl.Series
    spans: pl.DataFrame
    """One row per interval-metered span: its `place`, and its slots from `first` up to `end`."""
    whole_portfolio: bool = True
    """Whether energy outside these spans has no contract, rather than being someone else's."""

    def locate(self, rows: pl.LazyFrame, spelled_ids: bool = False) -> pl.LazyFrame:
        """Adds `slot` and `key` to rows of the month. The key of an unknown point is null."""
        start = int(self.month.start.timestamp()) * 1_000_000
        point, slot = pl.col("point"), pl.col("slot")
        numbered = self._numbered(rows, spelled_ids).with_columns(
            slot=((STAMP - start) // SLOT_MICROSECONDS).cast(pl.UInt32, wrap_numerical=True)
        )
        cell = pl.lit(self.plans).gather(
            pl.lit(self.plan_offsets).gather(point) + slot.fill_null(0)
        )
        if "band" in rows.collect_schema():
            cell = pl.coalesce(cell // 2 * 2 + (pl.col("band") == "NT"), cell)
        return numbered.with_columns(key=point * (2 * _ORDINALS) + cell)

    def _numbered(self, rows: pl.LazyFrame, spelled_ids: bool) -> pl.LazyFrame:
        if spelled_ids and self._id_table:
            return self._id_table.numbered(rows)
        known = pl.col("point_id").cast(self.points.dtype, strict=False)
        return rows.with_columns(point=known.to_physical().cast(pl.UInt32))

    @cached_property
    def _id_table(self) -> IdTable | None:
        return id_table(self.points.cast(pl.String))


def placement_of(
    month: Month, spans: pl.DataFrame, ignored: pl.Series, nt_quarters: pl.DataFrame
) -> Placement:
    """The placement of billable spans. Rows of the `ignored` points are passed over."""
    quarters = month.quarter_hours()
    days = (
        quarters.group_by("day")
        .agg(first=pl.col("slot").min(), end=pl.col("slot").max() + 1)
        .sort("day")
    )
    metered = pl.col("metering") == "interval"
    schedules = pl.Enum(nt_quarters["schedule"].unique())
    stretches = spans.select(
        "span", "point_id", "assessed", "period_from", "period_to", "traction_group",
        "blocked_heating",
        point=pl.col("point_id").rle_id(),
        first=pl.lit(days["first"]).gather(pl.col("period_from").dt.day() - 1),
        end=pl.lit(days["end"]).gather(pl.col("period_to").dt.day() - 1),
        schedule=pl.when(metered).then("nt_schedule").cast(schedules, strict=False).to_physical(),
        metered=metered,
    )  # fmt: skip
    ordinal = pl.int_range(pl.len(), dtype=pl.UInt32).over("point")
    stretches = stretches.with_columns(ordinal=pl.when("metered").then(ordinal).otherwise(IGNORED))
    shape = pl.concat_str("ordinal", "first", "end", "schedule", separator=" ", ignore_nulls=True)
    plans = (
        stretches.with_columns(shape=shape)
        .group_by("point", maintain_order=True)
        .agg(pl.col("point_id").first(), pl.col("shape").str.join(","))
        .select("point", "point_id", plan=pl.col("shape").rank("dense"))
    )
    models = stretches.join(plans.unique("plan").select("point", "plan"), on="point")
    # Plan 0 ignores every slot.
    ids = pl.concat([plans["point_id"], ignored])
    offsets = (plans["plan"] * month.slots).extend_constant(0, len(ignored))
    return Placement(
        month,
        points=ids.cast(pl.Enum(ids)),
        plan_offsets=offsets.rechunk(),
        plans=_plans(month, models, _nt_by_slot(quarters, nt_quarters, schedules)),
        spans=stretches.filter("metered").with_columns(
            place=pl.col("point") * _ORDINALS + pl.col("ordinal")
        ),
    )


def bare_placement(month: Month, spans: pl.DataFrame, assessed: pl.Expr) -> Placement:
    """For measuring a few spans on their own, with no regard to bands, groups or other points."""
    none = pl.lit(None, pl.String)
    bare = spans.with_columns(
        assessed=assessed, traction_group=none, nt_schedule=none, blocked_heating=False
    )
    no_schedules = pl.DataFrame(schema={"schedule": pl.String, "day": pl.Date, "minute": pl.Int32})
    placement = placement_of(month, bare, pl.Series(dtype=pl.String), no_schedules)
    return replace(placement, whole_portfolio=False)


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
    """The ordinal and NT bit at plan × slots + slot."""
    slot = pl.col("slot")
    nt = pl.lit(nt_by_slot).gather(pl.col("schedule").cast(pl.UInt32) * month.slots + slot)
    cells = (
        models.select(
            "plan", "ordinal", "schedule", slot=pl.int_ranges("first", "end", dtype=pl.UInt32)
        )
        .explode("slot")
        .select(
            at=pl.col("plan") * month.slots + slot,
            cell=(pl.col("ordinal") * 2 + nt.fill_null(0)).cast(pl.UInt8),
        )
    )
    ignoring = pl.repeat(IGNORED * 2, month.slots, dtype=pl.UInt8, eager=True)
    plans = ignoring.extend_constant(UNCONTRACTED * 2, models["plan"].n_unique() * month.slots)
    return plans.rechunk().scatter(cells["at"], cells["cell"])
