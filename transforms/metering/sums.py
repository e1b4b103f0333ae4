"""The one pass: sums per point, day and band, in whole millionths, so that they are exact.

Each row adds the bit of its quarter-hour. A repeat carries, and a faulty row adds none, so a day is
regular exactly when its sum has as many bits as it has rows. The bits are then its quarter-hours.
"""

import polars as pl

from schemas.inputs import BANDS, MAX_INTERVAL_KWH, QUALITIES, SERIES
from transforms.basics.money import MILLION
from transforms.metering.bits import bit_of_slot
from transforms.metering.placement import CELL, SLOT_MICROSECONDS, STAMP, Placement

# A peak is packed with its slot, so that one maximum finds the highest and the earliest.
PEAK_SLOTS = 4096
# The excess over a half lifts a tie that binary floats hold as 0.49999...
_HALF = 0.50001
_BIT = pl.col("bit")


def in_range(series: str) -> pl.Expr:
    return pl.col(series).is_between(0, MAX_INTERVAL_KWH)


def millionths(series: str) -> pl.Expr:
    return (pl.col(series) * MILLION + _HALF).cast(pl.Int64, wrap_numerical=True)


def plainly_sound(present: list[str]) -> pl.Expr:
    """Whether a row's values need no second look."""
    sound = [in_range(name) for name in SERIES if name in present]
    sound += [
        pl.col(name).is_in(words)
        for name, words in (("band", BANDS), ("quality", QUALITIES))
        if name in present
    ]
    return pl.all_horizontal(it.fill_null(True) for it in sound)


def counted_values(present: list[str]) -> list[pl.Expr]:
    """A sound row's values in millionths. One that is marked missing has none."""
    values = [millionths(name) for name in SERIES if name in present]
    if "quality" not in present:
        return values
    quality = pl.col("quality")
    known = pl.when(quality.ne_missing("missing"))
    return [*map(known.then, values), quality.eq_missing("estimated").alias("estimated")]


def first_pass(rows: pl.LazyFrame, placement: Placement, spelled_ids: bool = False) -> pl.LazyFrame:
    """The sums of raw rows of the month."""
    present = rows.collect_schema().names()
    on_time = STAMP == pl.col("slot").cast(pl.Int64) * SLOT_MICROSECONDS + placement.start
    bit = pl.when(on_time & plainly_sound(present)).then(bit_of_slot(placement.month))
    placed = placement.placed(placement.numbered(rows, spelled_ids))
    return _summed(placed.with_columns(*counted_values(present), bit=bit))


def sums_of(records: pl.DataFrame, placement: Placement) -> pl.DataFrame:
    """The sums of placed records, each of another interval."""
    return _summed(records.lazy().with_columns(bit=bit_of_slot(placement.month))).collect()


def _summed(rows: pl.LazyFrame) -> pl.LazyFrame:
    """One row per `cell`, with the sums of whichever columns the rows have."""
    present = rows.collect_schema().names()

    def measured(value: pl.Expr) -> pl.Expr:
        return pl.when(~pl.col("estimated")).then(value) if "estimated" in present else value

    def where_empty(value: pl.Expr) -> pl.Expr:
        return pl.when(value.is_null()).then(_BIT).sum()

    active, inductive, capacitive, export = map(pl.col, SERIES)
    sums = {
        "active_kwh": [
            pl.len().alias("rows"),
            _BIT.sum().alias("bits"),
            where_empty(active).alias("no_active"),
            active.sum(),
            measured(active).min().alias("least"),
            measured(active * PEAK_SLOTS - pl.col("slot")).max().alias("peak"),
        ],
        "inductive_kvarh": [inductive.sum(), where_empty(inductive).alias("no_inductive")],
        "capacitive_kvarh": [capacitive.sum(), capacitive.count().alias("capacitive_rows")],
        "export_kwh": [measured(export).max(), export.count().alias("export_rows")],
        "band": [pl.col("band").count().alias("banded")],
        "estimated": [pl.col("estimated").sum()],
        "relieved_kvarh": [pl.col("relieved_kvarh").sum()],
    }
    cells = rows.group_by(CELL).agg(it for name in sums if name in present for it in sums[name])
    return cells if "inductive_kvarh" in present else cells.with_columns(no_inductive="bits")
