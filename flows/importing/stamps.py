"""Works out when each row's quarter-hour starts."""

import polars as pl

from flows.basics.errors import InputError
from flows.importing.clock import in_zone, minutes_east, with_instants
from flows.importing.faults import refuse
from flows.importing.layouts import Layout
from flows.importing.options import Options
from flows.office.cells import TYPED, whole_number
from flows.office.dates import WALL_CLOCK, DateStyle, seconds_of
from transforms.basics.month import QUARTER_HOUR

_DAY, _SECONDS, _WALL, _PERIOD = map(pl.col, ("day", "seconds", "wall", "period"))
_QUARTER, _WHOLE_DAY = 900, 86_400
_UNTIL = r"\s*[-–]\s*\d{1,2}:\d\d(:\d\d)?$"


def with_starts(name: str, rows: pl.DataFrame, layout: Layout, options: Options) -> pl.DataFrame:
    """Adds `interval_start` to rows that have a `stamp`, and perhaps a `time` or a `period`."""
    ranges = rows["time"].str.contains(r"^\d{1,2}:\d\d(:\d\d)?" + _UNTIL).any()
    rows = _parsed(name, rows, options)
    zone = options.timezone or layout.timezone
    if not zone and rows["zone"].has_nulls():
        raise InputError(
            f"{name}: its stamps have no time zone. Give --timezone Europe/Bratislava for local "
            "time, +01:00 for winter time all year, or UTC."
        )
    if rows["period"].count() and not (rows["seconds"] > 0).any():
        return _by_period(name, rows, zone or "UTC")
    if not rows["seconds"].count():
        raise InputError(
            f"{name}: its dates have no time of day. Give --column time=HEADER or period=HEADER."
        )
    ends = _side(name, rows, "start" if ranges else layout.stamp, options.stamp) == "end"
    rows = _in_time_order(rows.with_columns(wall=WALL_CLOCK))
    rows = _past_midnight(rows) if ends else rows
    offsets = {it: minutes_east(it) for it in rows["zone"].drop_nulls().unique()}
    east = pl.duration(minutes=pl.col("zone").replace_strict(offsets, default=0))
    zoned = rows.drop_nulls("zone").with_columns(at=(_WALL - east).dt.replace_time_zone("UTC"))
    local = with_instants(name, rows.filter(pl.col("zone").is_null()), zone or "UTC", ends)
    rows = pl.concat([zoned, local.select(zoned.columns)])
    _check_quarters(name, rows)
    return rows.with_columns(interval_start=pl.col("at") - QUARTER_HOUR * ends)


def _parsed(name: str, rows: pl.DataFrame, options: Options) -> pl.DataFrame:
    stamps = rows["stamp"].unique()
    style = DateStyle(options.date_order == "dmy") if options.date_order else DateStyle.of(stamps)
    parts = style.parts(stamps).with_columns(stamps, ambiguous=style.ambiguous(pl.lit(stamps)))
    times = rows["time"].drop_nulls().unique()
    clock = pl.DataFrame({"time": times, "clock": seconds_of(times.str.replace(_UNTIL, ""))})
    rows = (
        rows.join(parts, on="stamp", how="left", maintain_order="left")
        .join(clock, on="time", how="left", maintain_order="left")
        .with_columns(
            seconds=pl.coalesce("clock", _SECONDS),
            period_cell=_PERIOD,
            period=whole_number(_PERIOD),
        )
    )
    refuse(
        name,
        rows.filter("ambiguous"),
        "'{stamp}' may be day first or month first. Give --date-order dmy or mdy.",
    )
    refuse(
        name,
        rows.filter(_DAY.is_null() | (_DAY.dt.year() > 2999)),
        "found '{stamp}', expected a time such as 31.1.2018 06:15. Correct or remove the row.",
    )
    if len(times):
        message = "found '{time}', expected a time of day such as 06:15. Correct the row."
        refuse(name, rows.filter(pl.col("clock").is_null()), message)
    return rows


def _by_period(name: str, rows: pl.DataFrame, zone: str) -> pl.DataFrame:
    """Period 1 starts at midnight, and a day has as many as fit in it."""
    midnight = _DAY.cast(pl.Datetime("us"))
    start, end = in_zone(midnight, zone), in_zone(midnight + pl.duration(days=1), zone)
    rows = rows.with_columns(periods=(end - start).dt.total_minutes() // 15)
    refuse(
        name,
        rows.filter(~_PERIOD.is_between(1, "periods").fill_null(False)),
        "found period '{period_cell}', but {day} has periods 1 to {periods}. Correct the row, or, "
        "if every day has 96, give --timezone +01:00.",
    )
    return rows.with_columns(interval_start=start + pl.duration(minutes=15 * (_PERIOD - 1)))


def _side(name: str, rows: pl.DataFrame, by_layout: str | None, by_flag: str | None) -> str:
    """The rows may tell by a 24:00, or by how their periods are numbered."""
    # The clocks change on Sundays at 02:00, and Sunday's last stamp may say Monday.
    weekday = (_DAY.dt.weekday() < 7) & (_SECONDS > 0)
    steady = rows.filter(_PERIOD.is_between(1, 96), weekday | (_PERIOD < 8))
    lags = steady.select((_PERIOD - _SECONDS.fill_null(0) // _QUARTER) % 96).to_series().unique()
    shown = {(1,): "start", (0,): "end"}.get(tuple(lags)) if len(steady) > 1 else None
    shown = shown or ("end" if (rows["seconds"] == _WHOLE_DAY).any() else None)
    if shown and by_flag not in (None, shown):
        raise InputError(
            f"{name}: its periods or its 24:00 show that a stamp is its interval's {shown}, but "
            f"--stamp says {by_flag}. Leave the flag out, or correct it."
        )
    if side := by_flag or shown or by_layout:
        return side
    raise InputError(
        f"{name}: it doesn't show whether '{rows['stamp'][0].removeprefix(TYPED)}' starts or ends "
        "its quarter-hour. Give --stamp start or --stamp end."
    )


def _in_time_order(rows: pl.DataFrame) -> pl.DataFrame:
    steps = rows.select(_WALL.diff().over("point_id").to_physical().sign().sum()).item()
    return rows.reverse() if steps < 0 else rows


def _past_midnight(rows: pl.DataFrame) -> pl.DataFrame:
    """Some exports close each day with 00:00 of that same date."""
    midnight = _SECONDS.fill_null(0) == 0
    closes = ((_DAY.shift() == _DAY) & (_SECONDS.shift() > _WHOLE_DAY // 2)).over("point_id")
    if rows.select(2 * (midnight & closes).sum() <= midnight.sum()).item():
        return rows
    return rows.with_columns(wall=_WALL + pl.duration(days=midnight.cast(pl.Int8)))


def _check_quarters(name: str, rows: pl.DataFrame) -> None:
    seconds = pl.col("at").dt.epoch("s")
    refuse(
        name,
        rows.filter(seconds % _QUARTER != 0),
        "'{stamp}' is not on a quarter-hour. Export quarter-hours, or correct the row.",
    )
    if rows["at"].n_unique() > 3 and rows.select((seconds % (2 * _QUARTER) == 0).all()).item():
        raise InputError(
            f"{name}: its rows are half an hour or more apart, and a peak needs quarter-hours. "
            "Export those."
        )
