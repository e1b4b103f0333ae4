"""A day's quarter-hours as the bits of one Int128, with the first in the lowest."""

import polars as pl

from transforms.common.month import Month
from transforms.metering.placement import DAY, KEY, SLOT_INDEX

_BITS, _AT = pl.col("bits"), pl.col("at")
_POWERS = pl.Series([1 << it for it in range(101)], dtype=pl.Int128)


def bit_of_slot(month: Month) -> pl.Expr:
    places = month.quarter_hours().select(pl.int_range(pl.len()).over("day")).to_series()
    return pl.lit(_POWERS.gather(places)).gather(SLOT_INDEX)


def whole_day(month: Month) -> pl.Expr:
    """The 92, 96 or 100 bits of each key's day."""
    return (pl.lit(_POWERS.gather(month.day_starts.diff(null_behavior="drop"))) - 1).gather(DAY)


def slots_in(month: Month, days: pl.DataFrame, bits: pl.Expr) -> pl.DataFrame:
    """One row per `key` and `slot` whose bit is set. Each round takes every day's lowest."""
    left = days.select(KEY, bits=bits)
    found: list[pl.DataFrame] = []
    while len(left := left.filter(_BITS != 0)) or not found:
        found.append(left.select(KEY, at=_BITS.bitwise_trailing_zeros()))
        left = left.with_columns(_BITS & (_BITS - 1))
    return pl.concat(found).select(KEY, slot=pl.lit(month.day_starts).gather(DAY) + _AT)
