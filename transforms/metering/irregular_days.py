"""Sums irregular days again from their rows: those with a repeat, a revision or a faulty row."""

from dataclasses import dataclass

import polars as pl

from transforms.metering.days import IRREGULAR
from transforms.metering.faults import energy_in, faults_in
from transforms.metering.placement import DAY, KEY, KEY_OF_CELL, POINT, Placement
from transforms.metering.records import INTERVAL, USABLE, parted
from transforms.metering.sums import Sums, sums_of

_METERED = pl.col("metered")


@dataclass(frozen=True)
class Mended:
    sums: Sums
    faults: pl.DataFrame
    uncontracted: pl.DataFrame


def irregular_days(days: pl.LazyFrame) -> pl.DataFrame:
    """Those under an interval meter's contract, or under none."""
    irregular = days.filter(IRREGULAR, _METERED.fill_null(True))
    return (
        irregular.select(KEY, "shards", "rows", _METERED, whole=True)
        .collect()
        .sort("shards", maintain_order=True)
    )


def regular_uncontracted(days: pl.LazyFrame, placement: Placement) -> pl.DataFrame:
    date = pl.lit(placement.month.first_day) + pl.duration(days=DAY)
    uncontracted = days.filter(_METERED.is_null(), ~IRREGULAR, pl.col("active_kwh") > 0)
    return uncontracted.select(POINT, date.alias("date"), "active_kwh").collect()


def mended(rows: pl.DataFrame, days: pl.DataFrame, placement: Placement) -> Mended:
    """`rows` are all those of the `days`."""
    sound, others = (placement.placed(it.lazy()).collect() for it in parted(rows))
    billed = ~KEY_OF_CELL.is_in(days.filter(_METERED.is_null())["key"].implode())
    # A row with no stamp may belong to any span of its point.
    undated = pl.col("interval_start").is_null() & (not placement.spans.is_empty())
    unbilled = (it.filter(~billed).select(*INTERVAL, "active_kwh") for it in (sound, others))
    return Mended(
        sums=sums_of(sound.filter(billed), placement)
        + sums_of(others.filter(USABLE, billed), placement),
        faults=faults_in(others.filter(~USABLE, undated | billed)),
        uncontracted=energy_in(pl.concat(unbilled)),
    )
