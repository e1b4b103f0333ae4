"""Sums again, from their rows, the days that have a duplicate, a revision or an invalid row."""

from dataclasses import dataclass

import polars as pl

from transforms.metering.days import IS_IRREGULAR
from transforms.metering.faults import count_faults, sum_daily_energy
from transforms.metering.placement import DAY, KEY, KEY_FROM_CELL, POINT, Placement
from transforms.metering.records import INTERVAL_KEY, IS_USABLE, split_records
from transforms.metering.sums import DaySums, sum_records

# True under an interval meter's contract, false under another, and null under none.
_METERED = pl.col("metered")


@dataclass(frozen=True)
class IrregularDaySums:
    """What the second read finds in some irregular days."""

    sums: DaySums
    """The sums of their usable records."""
    faults: pl.DataFrame
    """One row per point and kind of fault, as `count_faults` returns."""
    uncontracted: pl.DataFrame
    """The `active_kwh` of each `point` and `date` that has no contract."""


def select_irregular_days(days: pl.LazyFrame) -> pl.DataFrame:
    """Return one row per irregular day to read again, sorted by `shards` and `key`.

    A day under a contract with no interval meter is left out, since its profile isn't billed.
    """
    irregular = days.filter(IS_IRREGULAR, _METERED.fill_null(True))
    return (
        irregular.select(KEY, "shards", "rows", _METERED, read_whole=True)
        .collect()
        .sort("shards", maintain_order=True)
    )


def select_regular_uncontracted(days: pl.LazyFrame, placement: Placement) -> pl.DataFrame:
    """Return `point`, `date` and `active_kwh` of each regular day with energy but no contract."""
    date = pl.lit(placement.month.first_day) + pl.duration(days=DAY)
    uncontracted = days.filter(_METERED.is_null(), ~IS_IRREGULAR, pl.col("active_kwh") > 0)
    return uncontracted.select(POINT, date.alias("date"), "active_kwh").collect()


def sum_irregular_days(
    rows: pl.DataFrame, days: pl.DataFrame, placement: Placement
) -> IrregularDaySums:
    """Sum the usable records of irregular `days`, given all their `rows`, and count the faults."""
    simple, others = (
        placement.with_slot_and_cell(records.lazy()).collect() for records in split_records(rows)
    )
    uncontracted_keys = days.filter(_METERED.is_null())["key"]
    is_billed = ~KEY_FROM_CELL.is_in(uncontracted_keys.implode())
    # A row with no timestamp may belong to any span of its point. Unknown points have no spans.
    may_be_billed = pl.col("interval_start").is_null() & (not placement.spans.is_empty())
    unbilled = (
        records.filter(~is_billed).select(*INTERVAL_KEY, "active_kwh")
        for records in (simple, others)
    )
    sums = sum_records(simple.filter(is_billed), placement)
    sums += sum_records(others.filter(IS_USABLE, is_billed), placement)
    return IrregularDaySums(
        sums=sums,
        faults=count_faults(others.filter(~IS_USABLE, may_be_billed | is_billed)),
        uncontracted=sum_daily_energy(pl.concat(unbilled)),
    )
