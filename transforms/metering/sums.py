"""Sums profile rows per point, day and band. This is the query that the pass runs on each shard.

Energy is summed in whole millionths of a kWh, so the sums are exact. `days` lists the columns, and
`day_mask` explains how the same query finds duplicate and invalid rows.
"""

import polars as pl

from schemas.inputs import BANDS, MAX_INTERVAL_KWH, QUALITIES, SERIES
from transforms.common.money import MILLION
from transforms.metering.day_mask import interval_bit
from transforms.metering.placement import (
    CELL,
    KEY_FROM_CELL,
    KINDS_PER_DAY,
    NT_BIT,
    SLOT_MICROSECONDS,
    Placement,
)

# A peak is packed as `value * PEAK_SLOTS - slot`, so that one maximum finds both the highest value
# and the earliest slot that has it. No month has this many slots.
PEAK_SLOTS = 4096
# Slightly over a half, to round up a tie that a binary float holds as 0.49999...
_ROUNDING_HALF = 0.50001
# With NT_BIT, these make up a row's kind.
_NO_ACTIVE_BIT, _NO_INDUCTIVE_BIT, _ESTIMATED_BIT = 4, 2, 1

DaySums = list[pl.DataFrame]
"""Frames that each have one row per `key`, and some of the columns of `DayTotals`."""


def round_to_millionths(series: str) -> pl.Expr:
    """Return a float column of energy as whole millionths, with halves rounded up."""
    return (pl.col(series) * MILLION + _ROUNDING_HALF).cast(pl.Int64, wrap_numerical=True)


def is_valid_as_stored(columns: list[str]) -> pl.Expr:
    """Return whether a row's values are in range, and its band and quality are spelled exactly.

    Nulls are valid. Only the `columns` that the rows have are tested.
    """
    # Read as integers, negative floats and NaN lie above all others, so one comparison is enough.
    limit = pl.lit(MAX_INTERVAL_KWH, pl.Float64).reinterpret(dtype=pl.UInt64)
    tests = [
        pl.col(name).reinterpret(dtype=pl.UInt64) <= limit for name in SERIES if name in columns
    ]
    tests += [
        pl.col(name).is_in(allowed)
        for name, allowed in (("band", BANDS), ("quality", QUALITIES))
        if name in columns
    ]
    return pl.all_horizontal(test.fill_null(True) for test in tests)


def convert_valid_values(columns: list[str]) -> list[pl.Expr]:
    """Return a valid row's energy columns in millionths, and `estimated` if it has a `quality`.

    A row whose quality is "missing" gets null values.
    """
    values = [round_to_millionths(name) for name in SERIES if name in columns]
    if "quality" not in columns:
        return values
    quality = pl.col("quality")
    values = [pl.when(quality.ne_missing("missing")).then(value) for value in values]
    return [*values, quality.eq_missing("estimated").alias("estimated")]


def sum_raw_rows(rows: pl.LazyFrame, placement: Placement, spelled_ids: bool = False) -> DaySums:
    """Sum a month's unchecked profile rows per point and day.

    The sums of a day with a duplicate or invalid row are wrong, and its mask shows that. The rows
    of unknown points get a null `key`.
    """
    columns = rows.collect_schema().names()
    is_on_quarter_hour = pl.col("slot") * SLOT_MICROSECONDS == pl.col("elapsed")
    is_valid = is_on_quarter_hour & is_valid_as_stored(columns)
    bit = pl.when(is_valid).then(interval_bit(placement.month))
    rows = placement.with_slot_and_cell(placement.with_point_number(rows, spelled_ids))
    return _sum_by_cell(rows.with_columns(*convert_valid_values(columns), bit=bit))


def sum_records(records: pl.DataFrame, placement: Placement) -> DaySums:
    """Sum checked records per point and day. Each is of another interval, and has its `cell`."""
    return _sum_by_cell(records.lazy().with_columns(bit=interval_bit(placement.month)))


def _sum_by_cell(rows: pl.LazyFrame) -> DaySums:
    """Sum the rows per day and kind of row, and return one frame for each kind.

    Grouping by kind costs far less than masking a column for each conditional sum.
    """
    columns = rows.collect_schema().names()
    active, inductive, capacitive, export = map(pl.col, SERIES)
    kind_tests = {
        "active_kwh": (active.is_null(), _NO_ACTIVE_BIT),
        "inductive_kvarh": (inductive.is_null(), _NO_INDUCTIVE_BIT),
        "estimated": (pl.col("estimated"), _ESTIMATED_BIT),
    }
    for name, (test, bit) in kind_tests.items():
        if name in columns:
            rows = rows.with_columns(cell=pl.when(test).then(CELL + bit).otherwise(CELL))
    aggregations_by_column = {
        "active_kwh": [
            pl.len().alias("rows"),
            pl.col("bit").sum().alias("day_mask"),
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
    aggregations = []
    for name, column_aggregations in aggregations_by_column.items():
        if name in columns:
            aggregations += column_aggregations
    cells = (
        rows.group_by(CELL)
        .agg(aggregations)
        .select(KEY_FROM_CELL, pl.exclude("cell"), kind=CELL.fill_null(0) % KINDS_PER_DAY)
        .collect(engine="streaming")
    )
    kinds = cells.drop_in_place("kind")
    return [_with_kind_columns(kind, cells.filter(kinds == kind)) for kind in kinds.unique()]


def _with_kind_columns(kind: int, sums: pl.DataFrame) -> pl.DataFrame:
    """Copy the sums of one kind of row into the columns that count only that kind, as `nt_kwh`."""
    copies = {}
    if kind & NT_BIT:
        copies["nt_kwh"] = "active_kwh"
    if kind & _NO_ACTIVE_BIT:
        copies["no_active_mask"] = "day_mask"
    if kind & _NO_INDUCTIVE_BIT or "inductive_kvarh" not in sums:
        copies["no_inductive_mask"] = "day_mask"
    if kind & _ESTIMATED_BIT:
        # An estimate never sets a measured minimum or maximum.
        sums = sums.with_columns(estimated="rows").drop("least", "export_kwh", strict=False)
        peak_column = "estimated_peak"
    elif kind & NT_BIT:
        peak_column = "nt_peak"
    else:
        peak_column = "vt_peak"
    return sums.with_columns(**copies).rename({"peak": peak_column})
