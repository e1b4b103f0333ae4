"""The one pass: sums per point, day and band, in whole millionths, so that they are exact.

Each row adds the bit of its quarter-hour. A repeat carries, and a faulty row adds none, so a day is
regular exactly when its sum has as many bits as it has rows. The bits are then its quarter-hours.
"""

import polars as pl

from schemas.inputs import BANDS, MAX_INTERVAL_KWH, QUALITIES, SERIES
from transforms.common.money import MILLION
from transforms.metering.day_mask import bit_of_slot
from transforms.metering.placement import (
    CELL,
    IN_NT,
    KEY_OF_CELL,
    KINDS,
    SLOT_MICROSECONDS,
    Placement,
)

# A peak is packed with its slot, so that one maximum finds the highest and the earliest.
PEAK_SLOTS = 4096
# The excess over a half lifts a tie that binary floats hold as 0.49999...
_HALF = 0.50001
_NO_ACTIVE, _NO_INDUCTIVE, _ESTIMATED = 4, 2, 1

Sums = list[pl.DataFrame]
"""Frames of one row per `key`, in some of the columns of a day's record."""


def millionths(series: str) -> pl.Expr:
    return (pl.col(series) * MILLION + _HALF).cast(pl.Int64, wrap_numerical=True)


def plainly_sound(present: list[str]) -> pl.Expr:
    """Whether a row's values need no second look."""
    # Read as integers, negative floats and NaN lie above all others, so one comparison does.
    most = pl.lit(MAX_INTERVAL_KWH, pl.Float64).reinterpret(dtype=pl.UInt64)
    sound = [pl.col(it).reinterpret(dtype=pl.UInt64) <= most for it in SERIES if it in present]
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


def first_pass(rows: pl.LazyFrame, placement: Placement, spelled_ids: bool = False) -> Sums:
    """The sums of raw rows of the month."""
    present = rows.collect_schema().names()
    on_time = pl.col("slot") * SLOT_MICROSECONDS == pl.col("elapsed")
    bit = pl.when(on_time & plainly_sound(present)).then(bit_of_slot(placement.month))
    placed = placement.placed(placement.numbered(rows, spelled_ids))
    return _summed(placed.with_columns(*counted_values(present), bit=bit))


def sums_of(records: pl.DataFrame, placement: Placement) -> Sums:
    """The sums of placed records, each of another interval."""
    return _summed(records.lazy().with_columns(bit=bit_of_slot(placement.month)))


def _summed(rows: pl.LazyFrame) -> Sums:
    """To part the rows by kind costs far less than to mask a column for each sum."""
    present = rows.collect_schema().names()
    active, inductive, capacitive, export = map(pl.col, SERIES)
    traits = {
        "active_kwh": (active.is_null(), _NO_ACTIVE),
        "inductive_kvarh": (inductive.is_null(), _NO_INDUCTIVE),
        "estimated": (pl.col("estimated"), _ESTIMATED),
    }
    for trait, bit in (traits[name] for name in traits if name in present):
        rows = rows.with_columns(cell=pl.when(trait).then(CELL + bit).otherwise(CELL))
    sums = {
        "active_kwh": [
            pl.len().alias("rows"),
            pl.col("bit").sum().alias("bits"),
            active.sum(),
            active.min().alias("least"),
            (active * PEAK_SLOTS - pl.col("slot")).max().alias("peak"),
        ],
        "inductive_kvarh": [inductive.sum()],
        "capacitive_kvarh": [capacitive.sum(), capacitive.count().alias("capacitive_rows")],
        "export_kwh": [export.max(), export.count().alias("export_rows")],
        "band": [pl.col("band").count().alias("banded")],
        "relieved_kvarh": [pl.col("relieved_kvarh").sum()],
    }
    cells = (
        rows.group_by(CELL)
        .agg(it for name in sums if name in present for it in sums[name])
        .select(KEY_OF_CELL, pl.exclude("cell"), kind=CELL.fill_null(0) % KINDS)
        .collect(engine="streaming")
    )
    kinds = cells.drop_in_place("kind")
    return [_as_kind(kind, cells.filter(kinds == kind)) for kind in kinds.unique()]


def _as_kind(kind: int, sums: pl.DataFrame) -> pl.DataFrame:
    """Copies the sums of one kind of row into the columns that count only that kind."""
    copies = {"nt_kwh": "active_kwh"} if kind & IN_NT else {}
    if kind & _NO_ACTIVE:
        copies["no_active"] = "bits"
    if kind & _NO_INDUCTIVE or "inductive_kvarh" not in sums:
        copies["no_inductive"] = "bits"
    if kind & _ESTIMATED:
        sums = sums.with_columns(estimated="rows").drop("least", "export_kwh", strict=False)
    peak = "estimated_peak" if kind & _ESTIMATED else "nt_peak" if kind & IN_NT else "vt_peak"
    return sums.with_columns(**copies).rename({"peak": peak})
