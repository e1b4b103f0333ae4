"""A day's intervals as the bits of one Int128, with the first interval in the lowest bit.

The pass gives each valid row the bit of its interval, and adds up those bits for each day. A
duplicate row causes a binary carry, and an invalid row adds no bit. Either way, the number of set
bits falls below the number of rows, and the day is *irregular*:

    rows at                    sum of their bits   set bits   rows
    00:00, 00:15, 00:45        1 + 2 + 8 = 1011           3      3   regular; 00:30 is a gap
    00:00, 00:15, 00:15        1 + 2 + 2 = 0101           2      3   irregular
    00:00, 00:15 (negative)    1 + 0     = 0001           1      2   irregular

So one sum finds duplicates with no sort. In a regular day, it also says which intervals are there.
"""

import polars as pl

from transforms.common.month import Month
from transforms.metering.placement import DAY, KEY, SLOT_INDEX

# The day on which the clocks go back has 100 intervals.
_POWERS_OF_TWO = pl.Series([1 << exponent for exponent in range(101)], dtype=pl.Int128)


def interval_bit(month: Month) -> pl.Expr:
    """Return the bit that stands for a row's slot within its day."""
    index_in_day = month.quarter_hours().select(pl.int_range(pl.len()).over("day")).to_series()
    return pl.lit(_POWERS_OF_TWO.gather(index_in_day)).gather(SLOT_INDEX)


def full_day_mask(month: Month) -> pl.Expr:
    """Return the mask in which all 92, 96 or 100 intervals of a `key`'s day are set."""
    day_lengths = month.day_starts.diff(null_behavior="drop")
    return (pl.lit(_POWERS_OF_TWO.gather(day_lengths)) - 1).gather(DAY)


def expand_mask_to_slots(month: Month, days: pl.DataFrame, mask: pl.Expr) -> pl.DataFrame:
    """Return one row per `key` and `slot` whose bit is set in that day's mask.

    Key 1 is the second day, which starts at slot 96:

    >>> days = pl.DataFrame({"key": [1], "gaps": [0b1010]})
    >>> expand_mask_to_slots(Month(2018, 1), days, pl.col("gaps")).rows()
    [(1, 97), (1, 99)]
    """
    bits = pl.col("bits")
    remaining = days.select(KEY, bits=mask).filter(bits != 0)
    found: list[pl.DataFrame] = []
    # Each round takes the lowest set bit of every day. One round always runs, to give the schema.
    while len(remaining) or not found:
        found.append(remaining.select(KEY, index_in_day=bits.bitwise_trailing_zeros()))
        remaining = remaining.with_columns(bits & (bits - 1)).filter(bits != 0)
    day_start = pl.lit(month.day_starts).gather(DAY)
    return pl.concat(found).select(KEY, slot=day_start + pl.col("index_in_day"))
