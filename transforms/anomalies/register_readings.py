"""A register meter's readings against its own earlier ones."""

from collections.abc import Iterator

import polars as pl

from schemas.findings import Warned
from schemas.settings import Thresholds
from transforms.anomalies.connection_limits import MEAN_KW
from transforms.anomalies.history import Past, comparable, of_points
from transforms.anomalies.message_parts import figure, times
from transforms.common.findings import make_findings
from transforms.common.month import month_number
from transforms.common.tables import InputTables
from transforms.contracts.periods import ACCOUNT
from transforms.metering.readings import READ_DAYS, READ_KWH

_FROM, _TO = pl.col("read_from"), pl.col("read_to")
_MONTH_DAYS = 365.25 / 12


def register_doubts(
    spans: pl.DataFrame, due: pl.DataFrame, tables: InputTables, past: Past
) -> Iterator[pl.DataFrame]:
    """`due` are the readings that are billed, with their spans' limits."""
    registers = spans.select(*ACCOUNT, "period_from", "period_to", "seasonal", "metering").filter(
        metering="register"
    )
    if registers.is_empty():
        return
    listed = tables.readings.valid.filter(of_points(registers)).select(
        "point_id",
        read_from="period_from",
        read_to="period_to",
        kwh=(pl.col("vt_kwh") + pl.col("nt_kwh").fill_null(0)).cast(pl.Float64),
    )
    earlier = _earlier_readings(registers, listed, past)
    yield _overdue(registers, earlier, listed, past)
    yield _never_read(registers, earlier, listed, past)
    began = tables.contracts.valid.filter(of_points(due)).group_by(ACCOUNT)
    due = due.join(began.agg(began=pl.col("valid_from").min()), on=ACCOUNT).join(
        registers.group_by(ACCOUNT).agg(pl.col("seasonal").any()), on=ACCOUNT
    )
    yield from _out_of_proportion(due, past.trusted(earlier), tables.settings.doubts)


def _earlier_readings(registers: pl.DataFrame, listed: pl.DataFrame, past: Past) -> pl.DataFrame:
    """From the table; or, where it keeps no old rows, from the months that billed energy."""
    first_day = past.month.first_day
    kept = listed.filter(_TO < first_day)
    if len(unlisted := registers.join(kept, on="point_id", how="anti")):
        billed = past.rows(
            "determinants",
            (pl.col("metering") == "register") & of_points(unlisted),
            ["point_id", "period_from", "period_to", "measured_kwh"],
        )
        before = pl.col("period_to").shift().over("point_id")
        read = (
            billed.filter(pl.col("measured_kwh") > 0)
            .sort("period_to")
            .select(
                "point_id",
                read_from=before.dt.offset_by("1d"),
                read_to="period_to",
                kwh=pl.col("measured_kwh").cast(pl.Float64),
            )
        )
        kept = pl.concat([kept, read.drop_nulls("read_from")])
    return kept.with_columns(back=month_number(pl.lit(first_day)) - month_number(_TO))


def _overdue(
    registers: pl.DataFrame, earlier: pl.DataFrame, listed: pl.DataFrame, past: Past
) -> pl.DataFrame:
    """The rhythm is the longest of the last three readings, in whole months."""
    rhythms = earlier.group_by("point_id").agg(
        pl.col("back").min(),
        months=(READ_DAYS.top_k_by(_TO, 3).max() / _MONTH_DAYS).round().cast(pl.Int32),
    )
    months, monthly = pl.col("months"), pl.col("months") == 1
    # At a monthly meter each customer needs a reading. At any other, one in the month will do.
    accounts = (
        registers.filter(~pl.col("seasonal"))
        .group_by(ACCOUNT)
        .agg(pl.col("period_from").min(), pl.col("period_to").max())
        .join(rhythms.filter(months > 0, pl.col("back") >= months), on="point_id")
    )
    first = pl.when(monthly).then("period_from").otherwise(past.month.first_day)
    last = pl.when(monthly).then("period_to").otherwise(past.month.last_day)
    read = accounts.join(listed, on="point_id").filter(_TO >= first, _FROM <= last)
    return make_findings(
        accounts.join(read, on=ACCOUNT, how="anti"),
        Warned.DOUBTFUL_OVERDUE_READING,
        "The meter is read every {rhythm}, but has no reading from {period_from} to {period_to}, "
        "so no energy is billed: a forgotten reading? Add it to readings.",
        rhythm=pl.when(monthly).then(pl.lit("month")).otherwise(pl.format("{} months", months)),
    )


def _never_read(
    registers: pl.DataFrame, earlier: pl.DataFrame, listed: pl.DataFrame, past: Past
) -> pl.DataFrame:
    """A meter with no reading yet has no rhythm of its own, so the others' must do."""
    begun = listed.filter(_FROM <= past.month.last_day)
    monthly = begun.filter(_FROM >= past.month.first_day, _TO <= past.month.last_day)
    read = pl.concat([begun["point_id"], earlier["point_id"]]).unique()
    unread = registers.filter(~pl.col("point_id").is_in(read.implode()), ~pl.col("seasonal"))
    return make_findings(
        unread if 2 * monthly["point_id"].n_unique() > len(read) else unread.clear(),
        Warned.READING_MISSING,
        "The meter has no reading yet, so no energy is billed from {period_from} to {period_to}, "
        "though most meters were read for this month. Add the reading, if it was forgotten.",
    )


def _out_of_proportion(
    due: pl.DataFrame, earlier: pl.DataFrame, thresholds: Thresholds
) -> Iterator[pl.DataFrame]:
    then = earlier.select(
        "point_id", "back", from_then=_FROM, to_then=_TO, daily_then=pl.col("kwh") / READ_DAYS
    )
    daily, daily_then = MEAN_KW * 24, pl.col("daily_then")
    ratio, limit = daily / daily_then, thresholds.reading_times
    pairs = due.join(then, on="point_id").filter(
        pl.col("from_then") >= pl.col("began"), (daily_then > 0) | (daily == 0)
    )
    unlike = ((ratio > limit) | (ratio < 1 / limit) & ~pl.col("seasonal")) & (
        (daily - daily_then).abs() * READ_DAYS > thresholds.least_kwh
    )
    latest = pl.col("to_then") == pl.col("to_then").max().over("reading")
    yield make_findings(
        comparable(pairs, ["reading"]).filter(unlike.all().over("reading"), latest),
        Warned.DOUBTFUL_READING,
        "The reading of {kwh} kWh from {read_from} to {read_to} is {daily} kWh a day, {times} × "
        "the readings before ({then} a day up to {to_then}): {cause}? Correct whichever is wrong.",
        kwh=READ_KWH,
        daily=figure(daily),
        times=times(ratio),
        then=figure(daily_then),
        cause=pl.when(ratio > 1)
        .then(pl.lit("the dial's value, or a digit too many"))
        .otherwise(pl.lit("a lost digit, a forgotten multiplier, or a meter that stopped")),
    )
    kw = pl.coalesce("breaker_kw", "mrk_kw", "assumed_kw").cast(pl.Float64)
    yield make_findings(
        due.join(pairs, on="reading", how="anti").filter(
            MEAN_KW > kw * thresholds.breaker_percent / 100
        ),
        Warned.DOUBTFUL_READING,
        "The reading of {kwh} kWh from {read_from} to {read_to} is {mean} kW day and night, at a "
        "point of {kw} kW, and no earlier reading bears it out: the dial's value, typed as the "
        "use? Enter the difference of the two dial values.",
        kwh=READ_KWH,
        mean=figure(MEAN_KW),
        kw=figure(kw),
    )
