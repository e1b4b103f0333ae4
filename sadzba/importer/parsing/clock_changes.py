"""Converts wall-clock times to UTC instants, through the spring and autumn clock changes."""

from datetime import timedelta

import polars as pl

from sadzba.importer.options import FIXED_OFFSET
from sadzba.importer.parsing.row_errors import raise_if_faulty

_NAMED_OFFSET_MINUTES = {"Z": 0, "UTC": 0, "CET": 60, "CEST": 120}
_WALL_TIME, _INSTANT = pl.col("wall_time"), pl.col("instant")
_METER_NIGHT = ("meter_key", _WALL_TIME.dt.date())
_HOUR = pl.duration(hours=1)


def parse_offset_minutes(zone: str) -> int | None:
    """Return the minutes by which a zone such as CEST or +01:00 is ahead of UTC, if it is fixed."""
    if found := FIXED_OFFSET.fullmatch(zone):
        minutes = int(found[2]) * 60 + int(found[3] or 0)
        return -minutes if found[1] == "-" else minutes
    return _NAMED_OFFSET_MINUTES.get(zone)


def convert_to_utc(wall_time: pl.Expr, zone: str, second_occurrence: bool = False) -> pl.Expr:
    """Return the instant of a wall-clock time, or null in the hour that spring skips.

    In the hour that autumn repeats, `second_occurrence` picks the later instant.
    """
    if FIXED_OFFSET.fullmatch(zone):
        offset = pl.duration(minutes=parse_offset_minutes(zone))
        return (wall_time - offset).dt.replace_time_zone("UTC")
    local = wall_time.dt.replace_time_zone(
        zone, ambiguous="latest" if second_occurrence else "earliest", non_existent="null"
    )
    return local.dt.convert_time_zone("UTC")


def is_in_clock_change(wall_time: pl.Expr, zone: str) -> pl.Expr:
    """Return true for a time that the clock skips, or shows twice."""
    return _has_two_instants(wall_time, zone).fill_null(True)


def _is_shown_twice(wall_time: pl.Expr, zone: str) -> pl.Expr:
    return _has_two_instants(wall_time, zone).fill_null(False)


def _has_two_instants(wall_time: pl.Expr, zone: str) -> pl.Expr:
    """Return true for a time that the clock shows twice, and null for one that it skips."""
    first = convert_to_utc(wall_time, zone)
    return first != convert_to_utc(wall_time, zone, second_occurrence=True)


def resolve_clock_changes(
    name: str, rows: pl.DataFrame, zone: str, marks_end: bool, step: timedelta
) -> pl.DataFrame:
    """Add the UTC `instant` to the rows around a clock change.

    Each row has its `row` number, a `meter_key`, a `wall_time` and `has_energy`. The rows are in
    the order of time, as far as their file was. `marks_end` says that a time ends its interval.

    In spring, empty rows in the skipped hour are dropped, and rows with energy are refused.

    In autumn, the clock shows 02:00 to 02:59 twice, so only the rows' order tells the two hours
    apart. If a meter has a time twice, its second row is in the second hour. If it has a time
    once, that row is in the second hour if the clock has already stepped back. Here the first
    02:45 and the second 02:15 are missing:

    >>> from datetime import datetime
    >>> times = [datetime(2018, 10, 28, 2, minute) for minute in (0, 15, 30, 0, 30, 45)]
    >>> rows = pl.DataFrame({"wall_time": times, "meter_key": "P", "has_energy": True})
    >>> rows = resolve_clock_changes(
    ...     "x.csv", rows.with_row_index("row"), "Europe/Bratislava", False, timedelta(minutes=15)
    ... )
    >>> rows["instant"].dt.strftime("%H:%M").to_list()
    ['00:00', '00:15', '00:30', '01:00', '01:30', '01:45']
    """
    if marks_end:
        rows = _move_first_hour_end(rows, zone, step)
    is_shown_twice = _is_shown_twice(_WALL_TIME, zone)
    ambiguous, unambiguous = rows.filter(is_shown_twice), rows.filter(~is_shown_twice)

    steps_back = (_WALL_TIME <= _WALL_TIME.shift()).fill_null(False)
    has_stepped_back = steps_back.cum_sum().over(_METER_NIGHT) > 0
    is_second_hour = (
        pl.when(pl.len().over("meter_key", "wall_time") > 1)
        .then(pl.int_range(pl.len()).over("meter_key", "wall_time") % 2 == 1)
        .otherwise(has_stepped_back)
    )
    first = convert_to_utc(_WALL_TIME, zone)
    second = convert_to_utc(_WALL_TIME, zone, second_occurrence=True)
    rows = pl.concat(
        [
            unambiguous.with_columns(instant=first),
            ambiguous.with_columns(instant=pl.when(is_second_hour).then(second).otherwise(first)),
        ]
    )

    if marks_end and rows["instant"].has_nulls():
        rows = _resolve_end_at_skipped_hour(rows, zone, step)
    raise_if_faulty(
        name,
        rows.filter(_INSTANT.is_null(), "has_energy").with_columns(
            day=_WALL_TIME.dt.date(),
            hour=_WALL_TIME.dt.strftime("%H:00"),
            next_hour=(_WALL_TIME + _HOUR).dt.strftime("%H:00"),
        ),
        "the hour from {hour} to {next_hour} on {day} doesn't exist in {zone}, as the clocks went "
        "forward, yet it holds energy. If the meter keeps winter time, give --timezone +01:00.",
        zone=zone,
    )
    return rows.drop_nulls("instant")


def _move_first_hour_end(rows: pl.DataFrame, zone: str, step: timedelta) -> pl.DataFrame:
    """Change the end of autumn's first repeated hour from 03:00 to the second 02:00.

    Some exports end both hours at 03:00. Their night then has more rows at 03:00 than at 02:00.
    """
    end_is_repeated = _is_shown_twice(_WALL_TIME, zone)
    start_is_repeated = _is_shown_twice(_WALL_TIME - step, zone)
    rows = rows.with_columns(
        leaves_hour=start_is_repeated & ~end_is_repeated,
        enters_hour=end_is_repeated & ~start_is_repeated,
    )
    leaves_hour = pl.col("leaves_hour")
    has_extra_end = (leaves_hour.sum() > pl.col("enters_hour").sum()).over(_METER_NIGHT)
    is_before_last_end = (leaves_hour.cum_sum() < leaves_hour.sum()).over(_METER_NIGHT)
    ends_first_hour = leaves_hour & has_extra_end & is_before_last_end
    return rows.with_columns(
        wall_time=pl.when(ends_first_hour).then(_WALL_TIME - _HOUR).otherwise(_WALL_TIME)
    )


def _resolve_end_at_skipped_hour(rows: pl.DataFrame, zone: str, step: timedelta) -> pl.DataFrame:
    """Accept 02:00, which spring skips, in place of 03:00 as the end of the interval before it.

    If a meter has both rows, 03:00 wins, unless only the row at 02:00 has energy.
    """
    alternative = pl.when(_INSTANT.is_null()).then(convert_to_utc(_WALL_TIME - step, zone) + step)
    rows = rows.with_columns(alternative=alternative, end=pl.coalesce(_INSTANT, alternative))
    is_alternative, has_energy = pl.col("alternative").is_not_null(), pl.col("has_energy")
    alternative_has_energy = (is_alternative & has_energy).any()
    regular_row_wins = (~is_alternative & (has_energy | ~alternative_has_energy)).any()
    rows = rows.with_columns(is_used=is_alternative & ~regular_row_wins.over("meter_key", "end"))
    is_replaced = ~is_alternative & pl.col("is_used").any().over("meter_key", "end")
    return rows.filter(~is_replaced).with_columns(
        instant=pl.when("is_used").then("alternative").otherwise(_INSTANT)
    )
