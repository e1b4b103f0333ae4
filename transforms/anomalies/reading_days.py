"""Makes sure that every day of a register meter is billed, and billed once.

It compares three sets of days:

| days | known from |
|---|---|
| due | the contract, and how often the meter is read |
| read | the readings table |
| billed | the ledger's `billed_readings` |

A day that is due but not read is doubtful. A day that was billed but is no longer read holds its
point, and so does a day that would be billed a second time.

Example: a monthly meter was last read on 31 October, so 1 to 30 November are due in November. If
the only new reading ends on the 12th, 13 to 30 November are doubtful. A meter that was last read
on 25 October is due only up to 25 November.
"""

from collections.abc import Iterator

import polars as pl

from schemas.findings import Held, Warned
from tariffs.book import LAST_DAY
from transforms.anomalies.earlier_months import EarlierMonths
from transforms.anomalies.known_readings import KnownReadings, read_billed_readings
from transforms.common.findings import concat_findings, make_findings
from transforms.common.month import Month, month_number
from transforms.contracts.periods import ACCOUNT
from transforms.metering.readings import READ_DAYS

_FROM, _TO = pl.col("read_from"), pl.col("read_to")
_FIRST, _LAST = pl.col("first"), pl.col("last")
_DAY = pl.duration(days=1)
_MONTHS = pl.col("months")
_MONTH_DAYS = 365.25 / 12
_READING_MONTHS = (READ_DAYS / _MONTH_DAYS).round().cast(pl.Int32)
_DAYS_TEXT = pl.format("{} to {}", _FIRST, _LAST).sort().str.join(", ")


def check_reading_days(
    registers: pl.DataFrame, known: KnownReadings, contracts: pl.DataFrame, past: EarlierMonths
) -> Iterator[pl.DataFrame]:
    """Yield findings for days that are unread, no longer read, or already billed.

    `registers` has the month's register-metered spans, and `contracts` their points' rows that
    have a register meter.
    """
    yield from _check_unread_days(registers, known, contracts, past.month)
    yield _check_vanished_readings(read_billed_readings(registers, past, [0]), known, contracts)
    yield _check_days_billed_before(known)


def subtract_days(ranges: pl.DataFrame, readings: pl.DataFrame) -> pl.DataFrame:
    """Cut the days of the point's readings out of each range from `first` to `last`.

    Taking 1 to 12 and 20 to 25 November out of 1 to 30 November leaves two rows: 13 to 19, and
    26 to 30 November. Each keeps the other columns of its range.
    """
    if ranges.is_empty():
        return ranges
    numbered = ranges.with_row_index("range")
    inside = numbered.join(readings.select("point_id", _FROM, _TO), on="point_id").filter(
        _FROM <= _LAST, _TO >= _FIRST
    )
    # Each reading yields the unread days before it. This extra one yields those after the last.
    closing = numbered.with_columns(read_from=_LAST + _DAY, read_to=_LAST + _DAY)
    read_until = _TO.cum_max().shift().over("range")
    return (
        pl.concat([inside, closing])
        .sort("range", _FROM)
        .with_columns(first=pl.max_horizontal(_FIRST, read_until + _DAY), last=_FROM - _DAY)
        .filter(_FIRST <= _LAST)
        .select(ranges.columns)
    )


def _keep_contract_days(ranges: pl.DataFrame, contracts: pl.DataFrame) -> pl.DataFrame:
    """Cut each range down to the days of its point's contract rows."""
    rows = contracts.select("point_id", "valid_from", pl.col("valid_to").fill_null(LAST_DAY))
    return (
        ranges.join(rows, on="point_id")
        .with_columns(
            first=pl.max_horizontal(_FIRST, "valid_from"), last=pl.min_horizontal(_LAST, "valid_to")
        )
        .filter(_FIRST <= _LAST)
        .select(ranges.columns)
    )


def _check_unread_days(
    registers: pl.DataFrame, known: KnownReadings, contracts: pl.DataFrame, month: Month
) -> Iterator[pl.DataFrame]:
    """Yield doubts for due days that have no reading, and warnings for days that may need one.

    Those are the days that are due by a guessed cycle, and any gap before one of the month's
    readings.
    """
    read = pl.concat([known.earlier, known.current], how="diagonal").with_columns(_first_day_read())
    due = _list_due_days(_find_cycles(registers, known, contracts, month), contracts, month)
    in_season = contracts.filter(~pl.col("seasonal").fill_null(False))
    unread = subtract_days(_keep_contract_days(due, in_season), read)
    overdue = unread.filter("is_sure")
    yield make_findings(
        overdue.group_by("point_id").agg(_MONTHS.first(), days=_DAYS_TEXT),
        Warned.DOUBTFUL_OVERDUE_READING,
        "The meter is read every {cycle}, but no reading that ends by {last_day} covers {days}, so "
        "that energy is not billed: a forgotten row, or a wrong last day? Correct readings, or "
        "`reading_months` in contracts.",
        cycle=pl.when(_MONTHS == 1)
        .then(pl.lit("month"))
        .otherwise(pl.format("{} months", _MONTHS)),
        last_day=pl.lit(month.last_day),
    )
    gaps = (
        read.sort("point_id", _FROM)
        .with_columns(first=_TO.cum_max().shift().over("point_id") + _DAY, last=_FROM - _DAY)
        .filter(_TO >= month.first_day, _FIRST <= _LAST)
        .select("point_id", _FIRST, _LAST)
    )
    guessed = unread.filter(~pl.col("is_sure")).select("point_id", _FIRST, _LAST)
    # Days of earlier months are named again, as only settling one of those can bill them.
    is_named = ~pl.col("is_sure") | (_LAST >= month.first_day)
    named = unread.filter(is_named).select("point_id", read_from=_FIRST, read_to=_LAST)
    missing = pl.concat([guessed, subtract_days(_keep_contract_days(gaps, contracts), named)])
    yield make_findings(
        missing.group_by("point_id").agg(days=_DAYS_TEXT),
        Warned.READING_MISSING,
        "No reading covers {days}, so that energy is not billed. Add the reading, and settle the "
        "month in which it ends. If none is due yet, enter `reading_months` in contracts.",
    )


def _find_cycles(
    registers: pl.DataFrame, known: KnownReadings, contracts: pl.DataFrame, month: Month
) -> pl.DataFrame:
    """Return one row per point, with the `months` between its readings and the `next_day` to read.

    The cycle `is_sure` if the contract states it, or if it is the longest of the last three
    readings. A meter with no earlier reading gets a guess: the length of its first reading, or else
    one month, unless most other meters are read less often. Its cycle starts on a 1st.
    """
    earlier = known.earlier.group_by("point_id").agg(
        last_read=_TO.max(), usual=_READING_MONTHS.top_k_by(_TO, 3).max()
    )
    first_readings = (
        known.listed.filter(_TO >= month.first_day)
        .group_by("point_id")
        .agg(first_read=_FROM.min(), own=_READING_MONTHS.max().clip(1))
    )
    meters = (
        registers.group_by("point_id")
        .agg(stated=pl.col("reading_months").drop_nulls().last())
        .join(earlier, on="point_id", how="left")
        .join(first_readings, on="point_id", how="left")
        .join(contracts.group_by("point_id").agg(pl.col("valid_from").min()), on="point_id")
    )
    sure = pl.coalesce("stated", pl.when(pl.col("usual") > 0).then("usual"))
    others = pl.coalesce(sure, "own")
    like_others = pl.when(2 * (others > 1).sum() < others.count().clip(1)).then(1)
    guess = pl.when(pl.col("last_read").is_null()).then(pl.coalesce("own", like_others))
    start = pl.coalesce("first_read", "valid_from").dt.month_start()
    return meters.select(
        "point_id",
        months=pl.coalesce(sure, guess),
        is_sure=sure.is_not_null(),
        next_day=pl.coalesce(pl.col("last_read") + _DAY, start),
    )


def _list_due_days(cycles: pl.DataFrame, contracts: pl.DataFrame, month: Month) -> pl.DataFrame:
    """Return one row per point whose reading is due, with the `first` and `last` day to cover.

    That is the latest whole cycle since the last reading. If a customer leaves in the month, all
    the days up to then are due too.
    """
    next_day = pl.col("next_day")
    months_unread = month_number(pl.lit(month.first_day)) - month_number(next_day - _DAY)
    whole_cycles = months_unread // _MONTHS

    def start_of_cycle(number: pl.Expr) -> pl.Expr:
        return pl.when(whole_cycles > 0).then(
            next_day.dt.offset_by(pl.format("{}mo", number * _MONTHS))
        )

    leaving = (
        contracts.group_by(ACCOUNT)
        .agg(left=pl.col("valid_to").fill_null(LAST_DAY).max())
        .filter(pl.col("left").is_between(month.first_day, month.last_day))
        .group_by("point_id")
        .agg(pl.col("left").max())
    )
    cycle_first, cycle_last = start_of_cycle(whole_cycles - 1), start_of_cycle(whole_cycles) - _DAY
    return (
        cycles.join(leaving, on="point_id", how="left")
        .select(
            "point_id",
            _MONTHS,
            "is_sure",
            first=pl.coalesce(cycle_first, next_day),
            last=pl.max_horizontal(cycle_last, "left"),
        )
        .drop_nulls("last")
    )


def _check_vanished_readings(
    billed: pl.DataFrame, known: KnownReadings, contracts: pl.DataFrame
) -> pl.DataFrame:
    """Return a hold for each point with days that the month has `billed`, and no reading covers."""
    if billed.is_empty():
        return concat_findings([])
    ranges = billed.select(
        "point_id", first=_first_day_read(), last=_TO, is_exact=_FROM.is_not_null()
    )
    ranges = ranges.with_columns(whole=pl.struct(_FIRST, _LAST))
    unread = subtract_days(ranges, known.listed)
    # Where the days weren't recorded, any reading in that month may be the one that was billed.
    gone = unread.filter(pl.col("is_exact") | (pl.struct(_FIRST, _LAST) == pl.col("whole")))
    return make_findings(
        _keep_contract_days(gone, contracts).group_by("point_id").agg(days=_DAYS_TEXT),
        Held.BILLED_READING_GONE,
        "This month has billed a reading over {days}, but readings no longer covers those days. "
        "The invoice stays as it was. Put the row back, and keep all months' readings in the one "
        "table.",
    )


def _check_days_billed_before(known: KnownReadings) -> pl.DataFrame:
    """Return a hold for each of the month's readings that covers days billed in an earlier one."""
    # Where the days weren't recorded, only a reading over that whole month is sure to share one.
    billed = known.billed.select(
        "point_id", "month", first=_first_day_read(), last=_TO,
        sure_until=pl.when(_FROM.is_null()).then(_TO.dt.month_start()).otherwise(_TO),
    )  # fmt: skip
    shared = (
        known.current.join(billed, on="point_id")
        .filter(_FROM <= pl.col("sure_until"))
        .with_columns(first=pl.max_horizontal(_FIRST, _FROM))
    )
    return make_findings(
        shared.group_by("point_id", "source", "month").agg(days=_DAYS_TEXT),
        Held.DAYS_ALREADY_BILLED,
        "{source} covers {days}, which {month} has already billed. If it replaces that month's "
        "reading, settle {month} again, and then this month. If not, correct its first day.",
    )


def _first_day_read() -> pl.Expr:
    """Return `read_from`. If the ledger didn't record it, assume the 1st of its month."""
    return _FROM.fill_null(_TO.dt.month_start())
