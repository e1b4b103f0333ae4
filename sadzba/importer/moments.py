"""Reads the distinct stamps of a table: their day, time of day, zone and stated length."""

import polars as pl

from sadzba.importer.context import Context
from sadzba.importer.facts import Facts
from sadzba.importer.parsing import vocabulary
from sadzba.importer.parsing.row_errors import refuse
from sadzba.tabular.cells import whole_number
from sadzba.tabular.dates import DateStyle, seconds_of

QUARTER, WHOLE_DAY = 900, 86_400
_LABELS = ("stamp", "time", "until", "length", "period")
_RANGE = r"^(.*\d:\d\d(?::\d\d)?)(?:\s+[-–]\s*|\s*–\s*)(.*\d:\d\d(?::\d\d)?)$"
# With no space, only a lone time can be a range: after a date, -01:00 is a zone.
_TIME_RANGE = r"^(\d{1,2}:\d\d(?::\d\d)?)\s*[-–]\s*(\d{1,2}:\d\d(?::\d\d)?)$"
_DAY, _SECONDS, _LASTS = map(pl.col, ("day", "seconds", "lasts"))


def moments_of(
    rows: pl.DataFrame, facts: Facts, context: Context
) -> tuple[pl.DataFrame, pl.Series]:
    """Each distinct stamp with its first `row`, and each row's place among them."""
    labels = [it for it in _LABELS if it in rows.columns]
    moments = rows.group_by(labels).agg(pl.col("row").min(), rows=pl.len()).sort("row", *labels)
    places = rows.select(labels).join(
        moments.select(labels).with_row_index(), labels, "left", nulls_equal=True,
        maintain_order="left",
    )  # fmt: skip
    texts = moments.with_columns(
        (pl.col(it) if it in labels else pl.lit(None)).cast(pl.String).alias(it) for it in _LABELS
    )
    return _parsed(texts, facts, context), places["index"]


def _parsed(moments: pl.DataFrame, facts: Facts, context: Context) -> pl.DataFrame:
    stamp, time = pl.col("stamp"), pl.col("time")
    moments = moments.with_columns(
        shown=pl.concat_str(stamp.str.strip_suffix(" 00:00:00"), time, separator=" ").fill_null(
            stamp
        ),
        stamp=stamp.str.replace(_RANGE, "${1}"),
        time=time.str.replace(_TIME_RANGE, "${1}"),
        until=pl.coalesce(time.str.extract(_TIME_RANGE, 2), stamp.str.extract(_RANGE, 2), "until"),
    )
    order, stamps = facts.options.date_order, moments["stamp"]
    style = DateStyle(order == "dmy") if order else DateStyle.of(stamps)
    if len(ambiguous := moments.filter(style.ambiguous(stamp))):
        question = f"'{ambiguous['stamp'][0]}' may be day first (dmy) or month first (mdy)."
        context.questions.ask(facts.name, question, "--date-order", "DMY_OR_MDY")
        style = DateStyle(day_first=True)
    moments = moments.hstack(style.parts(stamps)).with_columns(
        clock=seconds_of(moments["time"]),
        period_cell="period",
        period=whole_number(pl.col("period")),
    )
    refuse(
        facts.name,
        moments.filter(_DAY.is_null() | (_DAY.dt.year() > 2999)),
        "found '{stamp}', expected a time such as 31.1.2018 06:15. Correct or remove the row.",
    )
    if moments["time"].count():
        message = "found '{time}', expected a time of day such as 06:15. Correct the row."
        refuse(facts.name, moments.filter(pl.col("clock").is_null()), message)
    moments = moments.with_columns(seconds=pl.coalesce("clock", _SECONDS))
    return _with_lengths(moments, style, facts)


def _with_lengths(moments: pl.DataFrame, style: DateStyle, facts: Facts) -> pl.DataFrame:
    """Adds how many seconds each row says that it `lasts`."""
    stated = {it: vocabulary.seconds_in(it) for it in moments["length"].drop_nulls().unique()}
    lasts = pl.col("length").replace_strict(stated, default=None, return_dtype=pl.Int64)
    refuse(
        facts.name,
        moments.filter(pl.col("length").is_not_null(), lasts.is_null()),
        "found '{length}', expected a length such as 15 min. Correct the row.",
    )
    if moments["until"].count():
        facts.state("stamp", "start", "each row's from and to")
        end = pl.coalesce(seconds_of(moments["until"]), style.parts(moments["until"])["seconds"])
        # An interval may be said to end at 06:14, or at 06:14:59.
        end = (
            pl.when(end % 300 >= 240, _SECONDS % 300 == 0)
            .then(end // 300 * 300 + 300)
            .otherwise(end)
        )
        span = (end - _SECONDS.fill_null(0) - 1) % WHOLE_DAY + 1
        over_change = is_change_night() & (span % 3600 != 0)
        lasts = pl.coalesce(pl.when(over_change).then(span % 3600).otherwise(span), lasts)
    return moments.with_columns(lasts=lasts.fill_null(pl.lit(facts["length"], pl.Int64)))


def is_change_night() -> pl.Expr:
    last_sunday = _DAY.dt.month().is_in([3, 10]) & (_DAY.dt.day() > 24) & (_DAY.dt.weekday() == 7)
    return last_sunday & _SECONDS.is_between(3600, 3 * 3600, closed="left")


def step_of(name: str, moments: pl.DataFrame) -> int:
    """The seconds that a row lasts: a quarter-hour, or an even part of one."""
    times = moments.select((_DAY.dt.epoch("s") + _SECONDS.fill_null(0)).unique().sort()).to_series()
    steps = moments["lasts"].drop_nulls()
    steps = steps if len(steps) or len(times) < 3 else times.diff().drop_nulls()
    usual = int(steps.mode().max() or QUARTER)  # type: ignore[arg-type]
    step = usual if usual > 1 and QUARTER % usual == 0 else QUARTER
    refuse(
        name,
        moments.filter(_LASTS != step).with_columns(minutes=_LASTS // 60),
        "'{shown}' lasts {minutes} minutes, and a peak needs quarter-hours, or even parts of them "
        "throughout. Export those.",
    )
    return step
