"""Turns raw profile rows into records: checked rows, with no duplicates or older revisions.

A record's energy is in millionths of a kWh or kvarh.
"""

import polars as pl

from schemas.inputs import BANDS, MAX_INTERVAL_KWH, QUALITIES, SERIES, Profiles
from transforms.metering.placement import EPOCH_MICROSECONDS, SLOT_MICROSECONDS
from transforms.metering.revisions import is_newest_revision
from transforms.metering.sums import convert_valid_values, is_valid_as_stored, round_to_millionths

INTERVAL_KEY = ("point", "interval_start")
IS_ON_QUARTER_HOUR = (EPOCH_MICROSECONDS % SLOT_MICROSECONDS == 0).fill_null(False)
IS_USABLE = IS_ON_QUARTER_HOUR & ~pl.col("conflict") & pl.col("fault").is_null()
_VALUE_COLUMNS = (*SERIES, "band", "quality", "fault")


def split_records(rows: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the records of the simple rows, and the records of all other rows.

    Most rows are simple: valid, and the only row of their interval. They skip the slow checks.
    The other records have two more columns. `conflict` is true if the newest revision gives an
    interval several different values, which are then all kept. `fault` describes a bad value.
    """
    # A collision of hashes only sends a simple row through the slow checks.
    interval = rows.select(pl.col("point").hash() ^ EPOCH_MICROSECONDS.hash(1)).to_series()
    repeated_intervals = interval.filter(~interval.is_first_distinct())
    is_only_row = pl.lit(~interval.is_in(repeated_intervals.implode()))
    is_simple = rows.select(
        is_only_row & IS_ON_QUARTER_HOUR & is_valid_as_stored(rows.columns)
    ).to_series()
    every_column = Profiles.no_rows().drop("point_id")
    other_rows = pl.concat([rows.filter(~is_simple), every_column], how="diagonal")
    other_records = (
        _clean_rows(other_rows)
        .filter(is_newest_revision(INTERVAL_KEY))
        .unique([*INTERVAL_KEY, *_VALUE_COLUMNS])
        .with_columns(conflict=pl.len().over(INTERVAL_KEY) > 1)
    )
    simple_rows = rows.drop("revision", strict=False).filter(is_simple)
    return simple_rows.with_columns(convert_valid_values(rows.columns)), other_records


def select_usable_records(rows: pl.DataFrame) -> pl.DataFrame:
    """Return one record per `point` and interval whose newest revision has a single valid value."""
    simple, others = split_records(rows)
    usable = pl.concat([simple, others.filter(IS_USABLE)], how="diagonal")
    return usable.with_columns(pl.col("estimated").fill_null(False))


def _clean_rows(rows: pl.DataFrame) -> pl.DataFrame:
    """Normalise `band` and `quality`, convert energy to millionths, add `fault` and `estimated`.

    `fault` names the first bad value, as "active_kwh is -1.0". Energy out of range becomes null.
    """
    rows = rows.with_columns(
        band=pl.col("band").str.strip_chars().str.to_uppercase().replace("", None),
        quality=pl.col("quality")
        .str.strip_chars()
        .str.to_lowercase()
        .replace(["", "measured"], None),
        revision=pl.col("revision").fill_null(0),
    )
    has_values = pl.col("quality").ne_missing("missing")
    in_range = {name: pl.col(name).is_between(0, MAX_INTERVAL_KWH) for name in SERIES}
    tests = {name: is_in_range | ~has_values for name, is_in_range in in_range.items()}
    tests |= {"band": pl.col("band").is_in(BANDS), "quality": pl.col("quality").is_in(QUALITIES)}
    is_valid = pl.all_horizontal(tests.values()).fill_null(True)
    fault = pl.coalesce(
        pl.when(~test).then(pl.format(f"{name} is {{}}", name)) for name, test in tests.items()
    )
    # Split, so that the text of a fault is formatted only for the rows that have one.
    valid_rows = rows.filter(is_valid).with_columns(fault=pl.lit(None, pl.String))
    invalid_rows = rows.filter(~is_valid).with_columns(fault=fault)
    return pl.concat([valid_rows, invalid_rows]).with_columns(
        *(pl.when(has_values, in_range[name]).then(round_to_millionths(name)) for name in SERIES),
        estimated=pl.col("quality").eq_missing("estimated"),
    )
