"""Compares a register meter's readings with its earlier ones, and notices missing readings."""

from collections.abc import Iterator

import polars as pl

from schemas.findings import Warned
from schemas.settings import Thresholds
from transforms.anomalies.connection_limits import MEAN_KW
from transforms.anomalies.earlier_months import EarlierMonths, is_point_in, select_baseline_months
from transforms.anomalies.message_parts import format_figure, format_ratio
from transforms.common.findings import make_findings
from transforms.common.month import month_number
from transforms.common.tables import InputTables
from transforms.contracts.periods import ACCOUNT
from transforms.metering.readings import READ_DAYS, READ_KWH

_FROM, _TO = pl.col("read_from"), pl.col("read_to")
_MONTH_DAYS = 365.25 / 12


def check_register_readings(
    spans: pl.DataFrame, due: pl.DataFrame, tables: InputTables, past: EarlierMonths
) -> Iterator[pl.DataFrame]:
    """Yield findings for readings that are overdue, missing, or unlike the earlier ones.

    `due` has one row per reading that is billed in the month, with its span's limits.
    """
    registers = spans.select(*ACCOUNT, "period_from", "period_to", "seasonal", "metering").filter(
        metering="register"
    )
    if registers.is_empty():
        return
    listed = tables.readings.valid.filter(is_point_in(registers)).select(
        "point_id",
        read_from="period_from",
        read_to="period_to",
        kwh=(pl.col("vt_kwh") + pl.col("nt_kwh").fill_null(0)).cast(pl.Float64),
    )
    earlier = _collect_earlier_readings(registers, listed, past)
    yield _check_overdue_readings(registers, earlier, listed, past)
    yield _check_unread_meters(registers, earlier, listed, past)
    began = tables.contracts.valid.filter(is_point_in(due)).group_by(ACCOUNT)
    due = due.join(began.agg(began=pl.col("valid_from").min()), on=ACCOUNT).join(
        registers.group_by(ACCOUNT).agg(pl.col("seasonal").any()), on=ACCOUNT
    )
    yield from _compare_with_earlier_readings(
        due, past.drop_untrusted(earlier), tables.settings.doubts
    )


def _collect_earlier_readings(
    registers: pl.DataFrame, listed: pl.DataFrame, past: EarlierMonths
) -> pl.DataFrame:
    """Return one row per reading that ended before this month, with its `kwh` and months `back`.

    They come from the readings table. For a point that has no old rows there, they are rebuilt from
    the ledger's months that billed energy.
    """
    first_day = past.month.first_day
    kept = listed.filter(_TO < first_day)
    unlisted = registers.join(kept, on="point_id", how="anti")
    if len(unlisted):
        billed = past.read_rows(
            "determinants",
            (pl.col("metering") == "register") & is_point_in(unlisted),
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


def _check_overdue_readings(
    registers: pl.DataFrame, earlier: pl.DataFrame, listed: pl.DataFrame, past: EarlierMonths
) -> pl.DataFrame:
    """Return doubts for the accounts whose meter was due to be read in this month, but wasn't.

    A meter's rhythm is the longest of its last three readings, in whole months.
    """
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


def _check_unread_meters(
    registers: pl.DataFrame, earlier: pl.DataFrame, listed: pl.DataFrame, past: EarlierMonths
) -> pl.DataFrame:
    """Return warnings for the meters that have no reading yet, if most others are read monthly.

    Such a meter has no rhythm of its own, so the rhythm of the others is assumed.
    """
    begun = listed.filter(_FROM <= past.month.last_day)
    monthly = begun.filter(_FROM >= past.month.first_day, _TO <= past.month.last_day)
    read = pl.concat([begun["point_id"], earlier["point_id"]]).unique()
    unread = registers.filter(~pl.col("point_id").is_in(read.implode()), ~pl.col("seasonal"))
    most_are_monthly = 2 * monthly["point_id"].n_unique() > len(read)
    return make_findings(
        unread if most_are_monthly else unread.clear(),
        Warned.READING_MISSING,
        "The meter has no reading yet, so no energy is billed from {period_from} to {period_to}, "
        "though most meters were read for this month. Add the reading, if it was forgotten.",
    )


def _compare_with_earlier_readings(
    due: pl.DataFrame, earlier: pl.DataFrame, thresholds: Thresholds
) -> Iterator[pl.DataFrame]:
    """Yield doubts for the readings whose kWh a day are unlike all the account's recent ones.

    A reading with no earlier one to compare with is doubted if its mean power is near the limit of
    the connection.
    """
    baselines = earlier.select(
        "point_id", "back", from_then=_FROM, to_then=_TO, daily_then=pl.col("kwh") / READ_DAYS
    )
    daily, daily_then = MEAN_KW * 24, pl.col("daily_then")
    ratio, limit = daily / daily_then, thresholds.reading_times
    pairs = due.join(baselines, on="point_id").filter(
        pl.col("from_then") >= pl.col("began"), (daily_then > 0) | (daily == 0)
    )
    rose = ratio > limit
    fell = (ratio < 1 / limit) & ~pl.col("seasonal")
    matters = (daily - daily_then).abs() * READ_DAYS > thresholds.least_kwh
    unlike = (rose | fell) & matters
    latest = pl.col("to_then") == pl.col("to_then").max().over("reading")
    yield make_findings(
        select_baseline_months(pairs, ["reading"]).filter(unlike.all().over("reading"), latest),
        Warned.DOUBTFUL_READING,
        "The reading of {kwh} kWh from {read_from} to {read_to} is {daily} kWh a day, {times} × "
        "the readings before ({then} a day up to {to_then}): {cause}? Correct whichever is wrong.",
        kwh=READ_KWH,
        daily=format_figure(daily),
        times=format_ratio(ratio),
        then=format_figure(daily_then),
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
        "point of {kw} kW, and no earlier reading supports it: the dial's value, typed as "
        "consumption? Enter the difference of the two dial values.",
        kwh=READ_KWH,
        mean=format_figure(MEAN_KW),
        kw=format_figure(kw),
    )
