"""Turns a profile's columns from the types that a file has into those of `Profiles`."""

import polars as pl

from schemas.dtypes import INSTANT
from schemas.inputs import SERIES, Profiles

_UUID_GROUPS = ((0, 8), (8, 4), (12, 4), (16, 4), (20, 12))


def canonical(name: str, column: pl.Expr, dtype: pl.DataType) -> pl.Expr:
    if isinstance(dtype, pl.Datetime):
        zoned = column if dtype.time_zone else column.dt.replace_time_zone("UTC")
        return zoned.cast(INSTANT).alias(name)
    if name in SERIES and dtype.is_float() and dtype != pl.Float64:
        # As the decimal that it prints as: 0.1, not 0.10000000149.
        column = column.cast(pl.String)
    elif name not in SERIES and dtype.is_float():
        column = column.fill_nan(None)
    return column.cast(Profiles.polars_schema()[name]).alias(name)


def uuid_text(column: pl.Expr) -> pl.Expr:
    """In lower case with hyphens, as databases print it."""
    digits = column.bin.encode("hex")
    return pl.concat_str((digits.str.slice(*it) for it in _UUID_GROUPS), separator="-")
