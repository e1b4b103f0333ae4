"""Register meters: a reading's energy is billed in the span that holds its last day."""

from collections.abc import Iterator

import polars as pl

from schemas.findings import Held, Warned
from transforms.common.findings import fill_template, make_findings
from transforms.common.money import rounded
from transforms.common.month import Month, count_days
from transforms.common.tables import InputRows

_FROM, _TO = pl.col("read_from"), pl.col("read_to")
_SHARES_DAYS = (pl.col("starts") <= _TO) & (pl.col("ends") >= _FROM)
READ_DAYS = count_days(_FROM, _TO)
READ_KWH = pl.col("vt_kwh") + pl.col("nt_kwh")


def readings_due(month: Month, readings: pl.DataFrame, spans: pl.DataFrame) -> pl.DataFrame:
    """One row per `reading` that ends in the month, with its `span` and that span's `metering`."""
    due = (
        _renamed(readings)
        .filter(_TO.is_between(month.first_day, month.last_day))
        .with_columns(pl.col("nt_kwh").fill_null(0))
    )
    holding = (
        due.join(
            spans.select("span", "point_id", "period_from", "period_to", "metering"), on="point_id"
        )
        .filter(_TO.is_between("period_from", "period_to"))
        .unique("reading")
    )
    return due.join(holding.select("reading", "span", "metering"), on="reading", how="left")


def with_readings(spans: pl.DataFrame, due: pl.DataFrame) -> pl.DataFrame:
    read = due.group_by("span").agg(read_kwh=READ_KWH.sum(), read_nt_kwh=pl.col("nt_kwh").sum())
    register = pl.when(pl.col("metering") == "register")
    return spans.join(read, on="span", how="left", maintain_order="left").with_columns(
        measured_kwh=register.then(pl.col("read_kwh").fill_null(0)).otherwise("measured_kwh"),
        measured_nt_kwh=register.then(pl.col("read_nt_kwh").fill_null(0)).otherwise(
            "measured_nt_kwh"
        ),
    )


def reading_findings(
    month: Month, readings: InputRows, due: pl.DataFrame, periods: pl.DataFrame
) -> Iterator[pl.DataFrame]:
    rejected = readings.rejected_in_range("period_from", "period_to")
    maybe_due = pl.col("period_to").is_between(month.first_day, month.last_day).fill_null(True)
    yield make_findings(rejected.filter(maybe_due), Held.BAD_READING, "{fault}")
    registers = periods.filter(metering="register").select("point_id", "starts", "ends")
    touching = due.join(registers, on="point_id").filter(_SHARES_DAYS)
    unused = due.join(touching, on="reading", how="anti")
    yield make_findings(
        unused.filter(pl.col("span").is_null()),
        Warned.UNCONTRACTED_ENERGY,
        "The reading of {kwh} kWh from {read_from} to {read_to} ends under no contract and is not "
        "billed. Add a contract row, or correct the point's id or dates.",
        kwh=READ_KWH,
    )
    yield make_findings(
        # At an interval meter it is held against the profile.
        unused.filter(metering="unmetered"),
        Warned.UNUSED_READING,
        "The reading from {read_from} to {read_to} is not billed, as the rate is unmetered then. "
        "Change the rate, or remove the reading.",
    )
    billed = due.join(touching, on="reading", how="semi")
    valid = _renamed(readings.valid)
    yield _overlaps(billed, valid)
    yield _crossings(billed, periods)
    yield _unread_days(billed, valid, registers)


def _renamed(readings: pl.DataFrame) -> pl.DataFrame:
    return readings.rename({"period_from": "read_from", "period_to": "read_to"}).with_row_index(
        "reading"
    )


def _overlaps(billed: pl.DataFrame, readings: pl.DataFrame) -> pl.DataFrame:
    others = readings.select(
        "point_id", pl.col("reading", "source", "read_from", "read_to").name.prefix("other_")
    )
    clashes = billed.join(others, on="point_id").filter(
        pl.col("reading") != pl.col("other_reading"),
        pl.col("other_read_from") <= _TO,
        pl.col("other_read_to") >= _FROM,
    )
    return make_findings(
        clashes.sort("reading", "other_reading").unique("point_id", keep="first"),
        Held.OVERLAPPING_READINGS,
        "{source} ({read_from} to {read_to}) overlaps {other_source} ({other_read_from} to "
        "{other_read_to}). Both ends count: start each reading the day after the one before.",
    )


def _unread_days(
    billed: pl.DataFrame, readings: pl.DataFrame, registers: pl.DataFrame
) -> pl.DataFrame:
    """Days on a register meter between a reading and the one before it."""
    holes = (
        readings.sort("point_id", "read_from")
        .with_columns(
            read_from=_TO.shift().over("point_id").dt.offset_by("1d"),
            read_to=_FROM.dt.offset_by("-1d"),
        )
        .filter(_FROM <= _TO)
        .join(billed, on="reading", how="semi")
    )
    return make_findings(
        holes.join(registers, on="point_id").filter(_SHARES_DAYS).unique("reading"),
        Warned.READING_MISSING,
        "No reading covers {read_from} to {read_to}, the days before {source}, so their energy is "
        "not billed. Add it, and settle the month in which it ends.",
    )


def _crossings(billed: pl.DataFrame, periods: pl.DataFrame) -> pl.DataFrame:
    """A reading must lie wholly under one customer, rate and decision, on a register meter."""
    terms = pl.struct("customer_id", "rate_index", "period_metering")
    parts = (
        billed.join(
            periods.select(
                "point_id",
                "customer_id",
                "rate_index",
                "starts",
                "ends",
                period_metering="metering",
            ),
            on="point_id",
        )
        .filter(_SHARES_DAYS)
        .with_columns(
            starts=pl.max_horizontal("starts", _FROM), ends=pl.min_horizontal("ends", _TO)
        )
        .with_columns(days=count_days(pl.col("starts"), pl.col("ends")), read_days=READ_DAYS)
        .with_columns(uncovered=pl.col("read_days") - pl.col("days").sum().over("reading"))
        .filter((terms.n_unique().over("reading") > 1) | (pl.col("uncovered") > 0))
        .sort("reading", "starts")
    )
    # Rounding the running total keeps the sum of the parts equal to the reading.
    so_far = pl.col("days").cum_sum().over("reading")

    def part_of(kwh: str) -> pl.Expr:
        after, before = (
            rounded(pl.col(kwh) * days / pl.col("read_days"), 3)
            for days in (so_far, so_far - pl.col("days"))
        )
        return after - before

    parts = parts.with_columns(vt=part_of("vt_kwh"), nt=part_of("nt_kwh"))
    part = fill_template("{starts} to {ends} with vt_kwh {vt} and nt_kwh {nt}", parts.schema)
    uncovered = pl.col("uncovered")
    return make_findings(
        parts.with_columns(split=part)
        .group_by("reading")
        .agg(
            pl.col("point_id", "source", "read_from", "read_to", "uncovered").first(),
            pl.col("split").str.join("; "),
        ),
        Held.READING_CROSSES_CHANGE,
        "{source}: the reading from {read_from} to {read_to} {cause}. Read the meter on the day of "
        "the change, or enter the split by days: {split}.",
        cause=pl.when(uncovered > 0)
        .then(pl.format("takes in {} days with no contract", uncovered))
        .otherwise(pl.lit("crosses a change of customer, rate, metering or decision")),
    )
