"""Collects all that is known of the register meters' readings, from the table and the ledger."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from schemas.dtypes import EXACT
from transforms.anomalies.earlier_months import MONTHS_BACK, EarlierMonths, is_point_in
from transforms.common.month import month_number
from transforms.metering.readings import normalize_readings

_FROM, _TO = pl.col("read_from"), pl.col("read_to")
_COLUMNS = ["point_id", "read_from", "read_to", "vt_kwh", "nt_kwh", "meter", "vt_end", "nt_end"]


@dataclass(frozen=True)
class KnownReadings:
    """The readings of the points that have a register meter in a month, one row each."""

    listed: pl.DataFrame
    """The table's rows that have begun by the month's end."""
    current: pl.DataFrame
    """Those that end in the month."""
    billed: pl.DataFrame
    """Those that the ledger's earlier months have billed, with their `month`."""
    earlier: pl.DataFrame
    """Those that ended before the month, with their months `back`.

    They come from the table or, where it no longer has them, from the ledger.
    """


def collect_known_readings(
    registers: pl.DataFrame, readings: pl.DataFrame, past: EarlierMonths
) -> KnownReadings:
    """Return the readings of the points in `registers`. `readings` is the table's valid rows."""
    month = past.month
    listed = normalize_readings(readings.filter(is_point_in(registers)))
    earlier = listed.filter(_TO < month.first_day).select(_COLUMNS)
    billed = read_billed_readings(registers, past, MONTHS_BACK)
    if len(billed):
        earlier = pl.concat([earlier, _select_unlisted(billed, earlier)])
    return KnownReadings(
        listed=listed,
        current=listed.filter(_TO.is_between(month.first_day, month.last_day)),
        billed=billed,
        earlier=earlier.with_columns(
            back=month_number(pl.lit(month.first_day)) - month_number(_TO)
        ),
    )


def read_billed_readings(
    registers: pl.DataFrame, past: EarlierMonths, back: Sequence[int]
) -> pl.DataFrame:
    """Return the readings that the ledger has billed to these points, some months `back`."""
    billed = past.read_rows("billed_readings", is_point_in(registers), _COLUMNS, back)
    return billed.with_columns(pl.col(pl.Decimal).cast(EXACT))


def _select_unlisted(billed: pl.DataFrame, listed: pl.DataFrame) -> pl.DataFrame:
    """Return the billed readings that share no day with a listed one.

    One whose first day wasn't recorded is taken to start after the one before.
    """
    follows = _TO.shift().over("point_id") + pl.duration(days=1)
    billed = billed.sort("read_to").with_columns(_FROM.fill_null(follows)).with_row_index()
    replaced = billed.join(listed, on="point_id", suffix="_listed").filter(
        pl.col("read_from_listed") <= _TO,
        pl.col("read_to_listed") >= _FROM.fill_null(_TO.dt.month_start()),
    )
    return billed.join(replaced, on="index", how="anti").select(_COLUMNS)
