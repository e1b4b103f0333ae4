"""Works out when each row's interval starts. Only the clock changes need the rows one by one."""

from datetime import timedelta

import polars as pl

from sadzba.common.errors import InputError
from sadzba.importer.context import Context
from sadzba.importer.facts import Facts
from sadzba.importer.moments import QUARTER, WHOLE_DAY, is_change_night, moments_of, step_of
from sadzba.importer.parsing.clock_changes import in_zone, is_changing, minutes_east, with_instants
from sadzba.importer.parsing.row_errors import refuse
from sadzba.tabular.cells import TYPED
from sadzba.tabular.dates import WALL_CLOCK
from schemas.inputs import SERIES
from schemas.names import TIME_ZONE

_DAY, _SECONDS, _WALL, _PERIOD = map(pl.col, ("day", "seconds", "wall", "period"))
_MIDNIGHT = _SECONDS.fill_null(0) == 0
_SOURCE = pl.concat_str("point_id", "meter", separator="\n", ignore_nulls=True)


def with_starts(rows: pl.DataFrame, facts: Facts, context: Context) -> tuple[pl.DataFrame, int]:
    """Adds `interval_start` to rows that have a `stamp`. With them, the seconds that each lasts."""
    name = facts.name
    moments, places = moments_of(rows, facts, context)
    zone = facts.options.timezone or facts["timezone"]
    if not zone and moments["zone"].has_nulls():
        question = (
            "its stamps have no time zone. Give --timezone Europe/Bratislava for local time, "
            "+01:00 for winter time all year, or UTC."
        )
        context.questions.ask(name, question, "--timezone", TIME_ZONE)
    zone = zone or "UTC"
    if moments["period"].count() and not (moments["seconds"] > 0).any():
        return rows.with_columns(_by_period(name, moments, zone).gather(places)), QUARTER
    if not moments["seconds"].count():
        raise InputError(
            f"{name}: its dates have no time of day. Give --column time=HEADER or period=HEADER."
        )
    if facts["layout"] == "ZSDIS":
        moments = _with_second_hour(moments)
    step = step_of(name, moments)
    ends = _side(moments, step, facts, context) == "end"
    moments = moments.with_columns(wall=WALL_CLOCK)
    backwards = moments["wall"].to_physical().gather(places).diff().sign().sum() < 0

    def rows_at(wanted: pl.Expr) -> pl.DataFrame:
        at = moments.select(wanted).to_series().gather(places).arg_true()
        at = at.reverse() if backwards else at
        holds = pl.any_horizontal(pl.col(*SERIES & rows.schema.keys()).str.contains("[1-9]"))
        own = rows[at].select("row", source=_SOURCE, holds=holds.fill_null(False), position=at)
        return own.hstack(moments.select("day", "seconds", "wall")[places.gather(at)])

    if ends and _closes_days(rows_at(_MIDNIGHT | (_SECONDS >= WHOLE_DAY - 3600))):
        moments = moments.with_columns(wall=_WALL + pl.duration(days=_MIDNIGHT.cast(pl.Int8)))
    length = timedelta(seconds=step)
    moments = _with_instants(name, moments, zone, step)
    instants = moments["at"].gather(places)
    changing = is_changing(_WALL, zone) | is_changing(_WALL - length, zone)
    if len(nights := rows_at(changing & pl.col("zone").is_null())):
        placed = with_instants(name, nights, zone, ends, length).select("position", "at")
        placed = nights.select("position").join(placed, "position", "left").sort("position")
        instants = instants.scatter(placed["position"], placed["at"])
    rows = rows.with_columns(interval_start=instants - length if ends else instants)
    return rows.drop_nulls("interval_start") if instants.has_nulls() else rows, step


def _with_second_hour(moments: pl.DataFrame) -> pl.DataFrame:
    """ZSDIS writes autumn's second 02:15 as 02:15:01."""
    marked = is_change_night() & (_DAY.dt.month() == 10) & (_SECONDS - 1).is_between(7200, 10799)
    marked &= _SECONDS % QUARTER == 1
    return moments.with_columns(
        seconds=_SECONDS - marked.cast(pl.Int64),
        zone=pl.when(marked).then(pl.lit("CET")).otherwise("zone"),
    )


def _by_period(name: str, moments: pl.DataFrame, zone: str) -> pl.Series:
    """Period 1 starts at midnight, and a day has as many as fit in it."""
    midnight = _DAY.cast(pl.Datetime("us"))
    start, end = in_zone(midnight, zone), in_zone(midnight + pl.duration(days=1), zone)
    moments = moments.with_columns(periods=(end - start).dt.total_minutes() // 15)
    refuse(
        name,
        moments.filter(~_PERIOD.is_between(1, "periods").fill_null(False)),
        "found period '{period_cell}', but {day} has periods 1 to {periods}. Correct the row, or, "
        "if every day has 96, give --timezone +01:00.",
    )
    if moments["period"].max() in (24, 25) and moments["period"].n_unique() >= 24:
        raise _too_coarse(name)
    starts = start + pl.duration(minutes=15 * (_PERIOD - 1))
    return moments.select(interval_start=starts).to_series()


def _side(moments: pl.DataFrame, step: int, facts: Facts, context: Context) -> str:
    """The rows may tell by a 24:00, or by how their periods are numbered."""
    if facts.options.dial and not moments["until"].count():
        # A dial is read at an instant, and tells the energy of the interval that ends there.
        return "end"
    # The clocks change on Sundays at 02:00, and Sunday's last stamp may say Monday.
    weekday = (_DAY.dt.weekday() < 7) & (_SECONDS > 0)
    steady = moments.filter(_PERIOD.is_between(1, 96), weekday | (_PERIOD < 8))
    lags = steady.select((_PERIOD - _SECONDS.fill_null(0) // QUARTER) % 96).to_series().unique()
    shown = {(1,): "start", (0,): "end"}.get(tuple(lags)) if steady["rows"].sum() > 1 else None
    facts.state("stamp", shown, "the numbering of its periods")
    if not shown and (moments["seconds"] == WHOLE_DAY).any():
        facts.state("stamp", "end", "its 24:00")
    if side := facts["stamp"] or facts["usual stamp"]:
        return str(side)
    first = moments.select(_SECONDS.fill_null(0).sort_by(WALL_CLOCK).first()).item()
    likely = {0: "start", step: "end"}.get(first)
    question = (
        f"it doesn't show whether '{moments['shown'][0].removeprefix(TYPED)}' starts or ends its "
        "interval. Give --stamp start or --stamp end."
    )
    context.questions.ask(facts.name, question, "--stamp", likely or "START_OR_END")
    return likely or "start"


def _closes_days(rows: pl.DataFrame) -> bool:
    """Some exports close each day with 00:00 of that same date."""
    closes = ((_DAY.shift() == _DAY) & (_SECONDS.shift() > 0)).over("source")
    return bool(rows.select(2 * (_MIDNIGHT & closes).sum() > _MIDNIGHT.sum()).item())


def _with_instants(name: str, moments: pl.DataFrame, zone: str, step: int) -> pl.DataFrame:
    offsets = {it: minutes_east(it) for it in moments["zone"].drop_nulls().unique()}
    east = pl.col("zone").replace_strict(offsets, default=None, return_dtype=pl.Int64)
    zoned = (_WALL - pl.duration(minutes=east)).dt.replace_time_zone("UTC")
    moments = moments.with_columns(at=pl.coalesce(zoned, in_zone(_WALL, zone)))
    seconds = pl.coalesce(pl.col("at").dt.epoch("s"), _WALL.dt.epoch("s"))
    refuse(
        name,
        moments.filter(seconds % step != 0),
        "'{shown}' is not on a quarter-hour, nor are the rows even parts of one. Export "
        "quarter-hours, or correct the row.",
    )
    on_half_hours = moments.select((seconds % (2 * QUARTER) == 0).all()).item()
    if on_half_hours and moments["at"].n_unique() > 3:
        raise _too_coarse(name)
    return moments


def _too_coarse(name: str) -> InputError:
    return InputError(
        f"{name}: its rows are half an hour or more apart, and a peak needs quarter-hours. "
        "Export those."
    )
