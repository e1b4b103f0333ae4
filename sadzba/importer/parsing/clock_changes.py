"""From the times on a wall clock to instants, through both clock changes.

Rows have a `source`, their `row` number, a `wall` time and whether they `hold` energy, and are
in the order of time as far as their file was.
"""

import re
from datetime import timedelta
from zoneinfo import available_timezones

import polars as pl

from sadzba.common.errors import InputError
from sadzba.importer.parsing.row_errors import refuse

FIXED_ZONE = re.compile(r"(?:UTC|GMT)?([+-])(\d\d?):?([0-5]\d)?", re.IGNORECASE)
_NAMED_OFFSETS = {"Z": 0, "UTC": 0, "CET": 60, "CEST": 120}
_WALL, _AT = pl.col("wall"), pl.col("at")
_NIGHT = ("source", _WALL.dt.date())
_HOUR = pl.duration(hours=1)


def zone_named(text: str) -> str:
    if (fixed := FIXED_ZONE.fullmatch(text)) and int(fixed[2]) <= 14:
        return text
    if text.upper() == "CET":
        raise InputError(
            "--timezone: CET may or may not mean summer time too. Give Europe/Bratislava, "
            "or +01:00."
        )
    zones = {it.lower(): it for it in available_timezones() - {"localtime", "Factory"}}
    if zone := zones.get(text.lower()):
        return zone
    raise InputError(f"--timezone: '{text}' is unknown. Give Europe/Bratislava, UTC or +01:00.")


def minutes_east(zone: str) -> int | None:
    """Of a stamp's own zone, or of a fixed offset."""
    if fixed := FIXED_ZONE.fullmatch(zone):
        return int(f"{fixed[1]}1") * (int(fixed[2]) * 60 + int(fixed[3] or 0))
    return _NAMED_OFFSETS.get(zone)


def in_zone(wall: pl.Expr, zone: str, second: bool = False) -> pl.Expr:
    """The instant; null in the hour that spring skips. `second` picks in the one that repeats."""
    if fixed := FIXED_ZONE.fullmatch(zone):
        return (wall - pl.duration(minutes=minutes_east(fixed[0]))).dt.replace_time_zone("UTC")
    local = wall.dt.replace_time_zone(
        zone, ambiguous="latest" if second else "earliest", non_existent="null"
    )
    return local.dt.convert_time_zone("UTC")


def is_changing(wall: pl.Expr, zone: str) -> pl.Expr:
    """Whether the clock skips this time, or shows it twice."""
    return (in_zone(wall, zone) != in_zone(wall, zone, True)).fill_null(True)


def with_instants(
    name: str, rows: pl.DataFrame, zone: str, ends: bool, step: timedelta
) -> pl.DataFrame:
    """Adds `at`, and drops the empty rows that some exports have for the skipped hour."""

    def repeats(wall: pl.Expr) -> pl.Expr:
        return (in_zone(wall, zone) != in_zone(wall, zone, True)).fill_null(False)

    if ends:
        # Some exports end the first of the two hours at 03:00, not at the second 02:00.
        closes = repeats(_WALL - step) & ~repeats(_WALL)
        opens = repeats(_WALL) & ~repeats(_WALL - step)
        rows = rows.with_columns(closes=closes, opens=opens)
        early = (
            pl.col("closes")
            & (pl.col("closes").sum() > pl.col("opens").sum()).over(_NIGHT)
            & (pl.col("closes").cum_sum() < pl.col("closes").sum()).over(_NIGHT)
        )
        rows = rows.with_columns(wall=pl.when(early).then(_WALL - _HOUR).otherwise(_WALL))
    twice, once = rows.filter(repeats(_WALL)), rows.filter(~repeats(_WALL))
    turned_back = (_WALL <= _WALL.shift()).fill_null(False).cum_sum().over(_NIGHT) > 0
    second = (
        pl.when(pl.len().over("source", "wall") > 1)
        .then(pl.int_range(pl.len()).over("source", "wall") % 2 == 1)
        .otherwise(turned_back)
    )
    at = pl.when(second).then(in_zone(_WALL, zone, True)).otherwise(in_zone(_WALL, zone))
    rows = pl.concat([once.with_columns(at=in_zone(_WALL, zone)), twice.with_columns(at=at)])
    if ends and rows["at"].has_nulls():
        rows = _ending_at_the_skip(rows, zone, step)
    refuse(
        name,
        rows.filter(_AT.is_null(), "holds").with_columns(
            day=_WALL.dt.date(),
            hour=_WALL.dt.strftime("%H:00"),
            until=(_WALL + _HOUR).dt.strftime("%H:00"),
        ),
        "the hour from {hour} to {until} on {day} doesn't exist in {name}, as the clocks went "
        "forward, yet it holds energy. If the meter keeps winter time, give --timezone +01:00.",
        name=zone,
    )
    return rows.drop_nulls("at")


def _ending_at_the_skip(rows: pl.DataFrame, zone: str, step: timedelta) -> pl.DataFrame:
    """The interval before the skipped hour may end at 02:00 rather than at 03:00."""
    alias = pl.when(_AT.is_null()).then(in_zone(_WALL - step, zone) + step)
    rows = rows.with_columns(alias=alias, instant=pl.coalesce(_AT, alias))
    is_alias, holds = pl.col("alias").is_not_null(), pl.col("holds")
    taken = (~is_alias & (holds | ~(is_alias & holds).any())).any().over("source", "instant")
    rows = rows.with_columns(stands=is_alias & ~taken)
    replaced = ~is_alias & pl.col("stands").any().over("source", "instant")
    return rows.filter(~replaced).with_columns(at=pl.when("stands").then("alias").otherwise(_AT))
