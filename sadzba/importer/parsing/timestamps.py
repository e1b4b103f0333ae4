"""Works out when each row's interval starts.

Millions of rows share few timestamps, so the work is done on a frame called `times`, with one row
for each distinct timestamp. Only the clock changes need the file's rows one by one. `times` has:

- `timestamp`, `time`, `other_end`, `length` and `period_cell`: the cells, or null if absent;
- `row` and `row_count`: the first row of the file that has those cells, and how many have them;
- `day`, `seconds` since midnight, `zone` and `period`: what the cells were parsed into;
- `duration`: the seconds that the row says it lasts, if it does;
- `label`: the timestamp as messages show it.
"""

from datetime import timedelta

import polars as pl

from sadzba.common.errors import InputError
from sadzba.importer.context import ExportFacts, ImportContext
from sadzba.importer.formats import zsdis
from sadzba.importer.parsing.clock_changes import (
    convert_to_utc,
    is_in_clock_change,
    parse_offset_minutes,
    resolve_clock_changes,
)
from sadzba.importer.parsing.remarks import describe_unexplained, find_utc_remark
from sadzba.importer.parsing.row_errors import raise_if_faulty
from sadzba.importer.parsing.vocabulary import parse_length_seconds
from sadzba.tabular.cells import NUMBER_MARK, parse_whole_number
from sadzba.tabular.dates import WALL_CLOCK, DateStyle, parse_time_of_day
from schemas.inputs import SERIES
from schemas.names import TIME_ZONE

QUARTER_SECONDS = 900
_DAY_SECONDS = 86_400
_TIME_COLUMNS = ("timestamp", "time", "other_end", "length", "period")
_TIMESTAMP_RANGE = r"^(.*\d:\d\d(?::\d\d)?)(?:\s+[-–]\s*|\s*–\s*)(.*\d:\d\d(?::\d\d)?)$"
# With no space, only a lone time can be a range: after a date, -01:00 is a zone.
_TIME_RANGE = r"^(\d{1,2}:\d\d(?::\d\d)?)\s*[-–]\s*(\d{1,2}:\d\d(?::\d\d)?)$"
_DAY, _SECONDS, _WALL_TIME, _PERIOD = map(pl.col, ("day", "seconds", "wall_time", "period"))
_IS_MIDNIGHT = _SECONDS.fill_null(0) == 0
_METER_KEY = pl.concat_str("point_id", "meter", separator="\n", ignore_nulls=True)


def with_interval_start(
    rows: pl.DataFrame, facts: ExportFacts, context: ImportContext
) -> tuple[pl.DataFrame, int]:
    """Add `interval_start` in UTC. Return the rows, and the number of seconds that each lasts.

    Empty rows in the hour that spring skips are dropped.
    """
    name = facts.name
    times, time_indexes = _collect_distinct_times(rows)
    times = _parse_times(times, facts, context)
    zone = _choose_zone(times, facts, context)
    if times["period"].count() and not (times["seconds"] > 0).any():
        starts = _compute_period_starts(name, times, zone)
        return rows.with_columns(starts.gather(time_indexes)), QUARTER_SECONDS
    if not times["seconds"].count():
        raise InputError(
            f"{name}: its dates have no time of day. Give --column time=HEADER or period=HEADER."
        )
    if facts["layout"] == zsdis.LAYOUT_NAME:
        times = _with_zsdis_second_hour(times)
    step_seconds = _find_step(name, times)
    step = timedelta(seconds=step_seconds)
    marks_end = _find_interval_side(times, step_seconds, facts, context) == "end"
    times = times.with_columns(wall_time=WALL_CLOCK)
    is_newest_first = times["wall_time"].to_physical().gather(time_indexes).diff().sign().sum() < 0

    def select_rows(condition: pl.Expr) -> pl.DataFrame:
        """Return the file's rows whose time meets a condition, oldest first, with their `index`."""
        indexes = times.select(condition).to_series().gather(time_indexes).arg_true()
        if is_newest_first:
            indexes = indexes.reverse()
        has_energy = pl.any_horizontal(pl.col(*SERIES & rows.schema.keys()).str.contains("[1-9]"))
        selected = rows[indexes].select(
            "row", meter_key=_METER_KEY, has_energy=has_energy.fill_null(False), index=indexes
        )
        clock = times.select("day", "seconds", "wall_time")
        return selected.hstack(clock[time_indexes.gather(indexes)])

    is_near_midnight = _IS_MIDNIGHT | (_SECONDS >= _DAY_SECONDS - 3600)
    if marks_end and _is_midnight_dated_early(select_rows(is_near_midnight)):
        times = times.with_columns(
            wall_time=_WALL_TIME + pl.duration(days=_IS_MIDNIGHT.cast(pl.Int8))
        )
    times = _with_instant(name, times, zone, step_seconds)
    instants = times["instant"].gather(time_indexes)

    is_affected = is_in_clock_change(_WALL_TIME, zone) | is_in_clock_change(_WALL_TIME - step, zone)
    affected = select_rows(is_affected & pl.col("zone").is_null())
    if len(affected):
        resolved = resolve_clock_changes(name, affected, zone, marks_end, step)
        # The left join gives a null instant to each row that was dropped.
        resolved = affected.select("index").join(
            resolved.select("index", "instant"), "index", "left"
        )
        resolved = resolved.sort("index")
        instants = instants.scatter(resolved["index"], resolved["instant"])
    rows = rows.with_columns(interval_start=instants - step if marks_end else instants)
    if instants.has_nulls():
        rows = rows.drop_nulls("interval_start")
    return rows, step_seconds


def _collect_distinct_times(rows: pl.DataFrame) -> tuple[pl.DataFrame, pl.Series]:
    """Return the distinct cells of the time columns as text, and each row's index among them."""
    present = [name for name in _TIME_COLUMNS if name in rows.columns]
    times = rows.group_by(present).agg(pl.col("row").min(), row_count=pl.len())
    times = times.sort("row", *present)
    numbered = times.select(present).with_row_index()
    indexes = rows.select(present).join(
        numbered, present, "left", nulls_equal=True, maintain_order="left"
    )["index"]
    texts = times.with_columns(
        (pl.col(name) if name in present else pl.lit(None)).cast(pl.String).alias(name)
        for name in _TIME_COLUMNS
    )
    return texts, indexes


def _parse_times(times: pl.DataFrame, facts: ExportFacts, context: ImportContext) -> pl.DataFrame:
    """Add the parsed columns that the module's docstring lists. Refuse an unreadable cell."""
    timestamp, time = pl.col("timestamp"), pl.col("time")
    date_and_time = pl.concat_str(timestamp.str.strip_suffix(" 00:00:00"), time, separator=" ")
    # A range such as 06:00-06:15 is split into its start and `other_end`.
    times = times.with_columns(
        label=date_and_time.fill_null(timestamp),
        timestamp=timestamp.str.replace(_TIMESTAMP_RANGE, "${1}"),
        time=time.str.replace(_TIME_RANGE, "${1}"),
        other_end=pl.coalesce(
            time.str.extract(_TIME_RANGE, 2),
            timestamp.str.extract(_TIMESTAMP_RANGE, 2),
            pl.col("other_end").str.replace(_TIME_RANGE, "${2}"),
        ),
    )
    if facts.options.date_order:
        style = DateStyle(day_first=facts.options.date_order == "dmy")
    else:
        style = DateStyle.detect(times["timestamp"])
    ambiguous = times.filter(style.is_ambiguous(timestamp))
    if len(ambiguous):
        question = f"'{ambiguous['timestamp'][0]}' may be day first (dmy) or month first (mdy)."
        context.missing_flags.ask(facts.name, question, "--date-order", "DMY_OR_MDY")
        style = DateStyle(day_first=True)
    times = times.hstack(style.parse(times["timestamp"])).with_columns(
        time_seconds=parse_time_of_day(times["time"]),
        period_cell="period",
        period=parse_whole_number(_PERIOD),
    )
    raise_if_faulty(
        facts.name,
        times.filter(_DAY.is_null() | (_DAY.dt.year() > 2999)),
        "found '{timestamp}', expected a time such as 31.1.2018 06:15. Correct or remove the row.",
    )
    if times["time"].count():
        raise_if_faulty(
            facts.name,
            times.filter(pl.col("time_seconds").is_null()),
            "found '{time}', expected a time of day such as 06:15. Correct the row.",
        )
    times = times.with_columns(seconds=pl.coalesce("time_seconds", _SECONDS))
    return _with_duration(times, style, facts)


def _with_duration(times: pl.DataFrame, style: DateStyle, facts: ExportFacts) -> pl.DataFrame:
    """Add `duration` in seconds: from a row's end, or its length, or the line above the header."""
    lengths = {text: parse_length_seconds(text) for text in times["length"].drop_nulls().unique()}
    duration = pl.col("length").replace_strict(lengths, default=None, return_dtype=pl.Int64)
    raise_if_faulty(
        facts.name,
        times.filter(pl.col("length").is_not_null(), duration.is_null()),
        "found '{length}', expected a length such as 15 min. Correct the row.",
    )
    if times["other_end"].count():
        cells = times["other_end"]
        other = pl.coalesce(parse_time_of_day(cells), style.parse(cells)["seconds"])
        start, end = _SECONDS.fill_null(0), other
        is_later = (end - start - 1) % _DAY_SECONDS < _DAY_SECONDS // 2
        marks_end = times.select((~is_later).sum() > is_later.sum()).item()
        facts.record("stamp", "end" if marks_end else "start", "each row's from and to")
        if marks_end:
            start, end = end, start
        # An interval may be said to end at 06:14 or at 06:14:59, so round that up to 06:15.
        end = (
            pl.when(end % 300 >= 240, start % 300 == 0).then(end // 300 * 300 + 300).otherwise(end)
        )
        elapsed = (end - start - 1) % _DAY_SECONDS + 1
        # Across a clock change, the wall clock is off by whole hours.
        crosses_change = _is_clock_change_night() & (elapsed % 3600 != 0)
        elapsed = pl.when(crosses_change).then(elapsed % 3600).otherwise(elapsed)
        duration = pl.coalesce(elapsed, duration)
    return times.with_columns(duration=duration.fill_null(pl.lit(facts["length"], pl.Int64)))


def _is_clock_change_night() -> pl.Expr:
    """Return true from 01:00 to 03:00 on the last Sunday of March and of October."""
    is_last_sunday = (
        _DAY.dt.month().is_in([3, 10]) & (_DAY.dt.day() > 24) & (_DAY.dt.weekday() == 7)
    )
    return is_last_sunday & _SECONDS.is_between(3600, 3 * 3600)


def _choose_zone(times: pl.DataFrame, facts: ExportFacts, context: ImportContext) -> str:
    """Return the zone of timestamps that have none. Ask for it if it is needed and unknown."""
    zone: str | None = facts.options.timezone or facts["timezone"]
    if not times["zone"].has_nulls():
        return zone or "UTC"
    says_utc = find_utc_remark(facts)
    if not zone:
        question = (
            "its timestamps have no time zone. Give --timezone Europe/Bratislava for local time, "
            "+01:00 for winter time all year, or UTC."
        )
        # Whole Slovak days in any other zone would not start at midnight.
        is_local = times["period"].count() or _infer_side_from_extent(times, QUARTER_SECONDS)
        likely = TIME_ZONE if is_local else "ZONE"
        context.missing_flags.ask(facts.name, question, "--timezone", "UTC" if says_utc else likely)
    elif says_utc and "/" in zone and not zone.startswith("Etc/"):
        context.notes.append(
            describe_unexplained(
                facts.name, says_utc, f"it is read in {zone}", ["--timezone", "UTC"], says_utc.text
            )
        )
    return zone or "UTC"


def _compute_period_starts(name: str, times: pl.DataFrame, zone: str) -> pl.Series:
    """Return the `interval_start` of numbered periods. Period 1 starts at local midnight."""
    midnight = _DAY.cast(pl.Datetime("us"))
    day_start = convert_to_utc(midnight, zone)
    day_end = convert_to_utc(midnight + pl.duration(days=1), zone)
    times = times.with_columns(period_count=(day_end - day_start).dt.total_minutes() // 15)
    raise_if_faulty(
        name,
        times.filter(~_PERIOD.is_between(1, "period_count").fill_null(False)),
        "found period '{period_cell}', but {day} has periods 1 to {period_count}. Correct the row, "
        "or, if every day has 96, give --timezone +01:00.",
    )
    periods_are_hours = times["period"].max() in (24, 25) and times["period"].n_unique() >= 24
    if periods_are_hours:
        raise _make_too_coarse_error(name)
    starts = day_start + pl.duration(minutes=15 * (_PERIOD - 1))
    return times.select(interval_start=starts).to_series()


def _with_zsdis_second_hour(times: pl.DataFrame) -> pl.DataFrame:
    """Read 02:15:01 as 02:15 CET, which is how ZSDIS writes autumn's second 02:15."""
    is_marked = (
        _is_clock_change_night()
        & (_DAY.dt.month() == 10)
        & (_SECONDS - 1).is_between(7200, 10799)
        & (_SECONDS % QUARTER_SECONDS == 1)
    )
    return times.with_columns(
        seconds=_SECONDS - is_marked.cast(pl.Int64),
        zone=pl.when(is_marked).then(pl.lit("CET")).otherwise("zone"),
    )


def _find_step(name: str, times: pl.DataFrame) -> int:
    """Return the seconds that each row lasts: a quarter-hour, or an even part of one.

    This is the most common stated duration, or else the most common distance between timestamps.
    """
    epoch_seconds = _DAY.dt.epoch("s") + _SECONDS.fill_null(0)
    ordered = times.select(epoch_seconds.unique().sort()).to_series()
    steps = times["duration"].drop_nulls()
    if steps.is_empty() and len(ordered) >= 3:
        steps = ordered.diff().drop_nulls()
    usual = int(steps.mode().max() or QUARTER_SECONDS)  # type: ignore[arg-type]
    step = usual if usual > 1 and QUARTER_SECONDS % usual == 0 else QUARTER_SECONDS
    raise_if_faulty(
        name,
        times.filter(pl.col("duration") != step).with_columns(minutes=pl.col("duration") // 60),
        "'{label}' lasts {minutes} minutes, and a peak needs quarter-hours, or even parts of them "
        "throughout. Export those.",
    )
    return step


def _find_interval_side(
    times: pl.DataFrame, step: int, facts: ExportFacts, context: ImportContext
) -> str:
    """Return whether the timestamps mark the "start" or the "end" of their intervals, or ask."""
    if facts.options.dial and not times["other_end"].count():
        # A dial is read at an instant, and gives the energy of the interval that ends there.
        return "end"
    side_by_periods = _infer_side_from_periods(times)
    facts.record("stamp", side_by_periods, "the numbering of its periods")
    if not side_by_periods and (times["seconds"] == _DAY_SECONDS).any():
        facts.record("stamp", "end", "its 24:00")
    if side := facts["stamp"] or facts["usual stamp"]:
        return str(side)
    likely = _infer_side_from_extent(times, step)
    question = (
        f"it doesn't show whether '{times['label'][0].removeprefix(NUMBER_MARK)}' starts or ends "
        "its interval. Give --stamp start or --stamp end."
    )
    context.missing_flags.ask(facts.name, question, "--stamp", likely or "START_OR_END")
    return likely or "start"


def _infer_side_from_extent(times: pl.DataFrame, step: int) -> str | None:
    """Return "start" if the rows run from 00:00 to 23:45, and "end" if from 00:15 to midnight."""
    seconds = times["seconds"].fill_null(0) % _DAY_SECONDS
    sides = {frozenset({0, _DAY_SECONDS - step}): "start", frozenset({step, 0}): "end"}
    return sides.get(frozenset({seconds[0], seconds[-1]}))


def _infer_side_from_periods(times: pl.DataFrame) -> str | None:
    """Return "start" if period 1 has the time 00:00, and "end" if it has 00:15, throughout."""
    # The clocks change on Sundays at 02:00, and Sunday's last timestamp may say Monday.
    is_not_sunday = (_DAY.dt.weekday() < 7) & (_SECONDS > 0)
    reliable = times.filter(_PERIOD.is_between(1, 96), is_not_sunday | (_PERIOD < 8))
    lag = (_PERIOD - _SECONDS.fill_null(0) // QUARTER_SECONDS) % 96
    lags = reliable.select(lag).to_series().unique()
    if reliable["row_count"].sum() <= 1 or len(lags) != 1:
        return None
    return {1: "start", 0: "end"}.get(lags[0])


def _is_midnight_dated_early(rows: pl.DataFrame) -> bool:
    """Return whether most days end with 00:00 of that same date, where 24:00 is meant."""
    follows_same_day = ((_DAY.shift() == _DAY) & (_SECONDS.shift() > 0)).over("meter_key")
    is_majority = 2 * (_IS_MIDNIGHT & follows_same_day).sum() > _IS_MIDNIGHT.sum()
    return bool(rows.select(is_majority).item())


def _with_instant(name: str, times: pl.DataFrame, zone: str, step: int) -> pl.DataFrame:
    """Add the UTC `instant`, by a timestamp's own zone or else by `zone`.

    Refuse times that are off the grid of `step` seconds, or only on half-hours.
    """
    offsets = {text: parse_offset_minutes(text) for text in times["zone"].drop_nulls().unique()}
    offset = pl.col("zone").replace_strict(offsets, default=None, return_dtype=pl.Int64)
    by_own_zone = (_WALL_TIME - pl.duration(minutes=offset)).dt.replace_time_zone("UTC")
    times = times.with_columns(instant=pl.coalesce(by_own_zone, convert_to_utc(_WALL_TIME, zone)))
    seconds = pl.coalesce(pl.col("instant").dt.epoch("s"), _WALL_TIME.dt.epoch("s"))
    raise_if_faulty(
        name,
        times.filter(seconds % step != 0),
        "'{label}' is not on a quarter-hour, nor are the rows even parts of one. Export "
        "quarter-hours, or correct the row.",
    )
    all_on_half_hours = times.select((seconds % (2 * QUARTER_SECONDS) == 0).all()).item()
    if all_on_half_hours and times["instant"].n_unique() > 3:
        raise _make_too_coarse_error(name)
    return times


def _make_too_coarse_error(name: str) -> InputError:
    return InputError(
        f"{name}: its rows are half an hour or more apart, and a peak needs quarter-hours. "
        "Export those."
    )
