"""Bills and checks the readings of register meters.

All of a reading's energy is billed in the span that contains its last day.
"""

from collections.abc import Iterator

import polars as pl

from schemas.dtypes import EXACT
from schemas.findings import Held, Warned
from schemas.inputs import compute_dial_kwh
from transforms.common.findings import fill_template, make_findings
from transforms.common.money import rounded
from transforms.common.month import Month, count_days
from transforms.common.tables import InputRows

_READ_FROM, _READ_TO = pl.col("read_from"), pl.col("read_to")
_OVERLAPS_PERIOD = (pl.col("starts") <= _READ_TO) & (pl.col("ends") >= _READ_FROM)
READ_DAYS = count_days(_READ_FROM, _READ_TO)
READ_KWH = pl.col("vt_kwh") + pl.col("nt_kwh")


def normalize_readings(readings: pl.DataFrame) -> pl.DataFrame:
    """Number each `reading`, get its kWh from its dials, and rename its days to `read_*`."""
    consumption = (
        pl.coalesce(f"{band}_kwh", compute_dial_kwh(band).cast(EXACT)) for band in ("vt", "nt")
    )
    dated = readings.rename({"period_from": "read_from", "period_to": "read_to"})
    return dated.with_columns(consumption).with_row_index("reading")


def select_due_readings(month: Month, readings: pl.DataFrame, spans: pl.DataFrame) -> pl.DataFrame:
    """Return one row per `reading` that ends in the month, with its `span` and `metering`.

    Both are null if the reading's last day is under no contract. An empty NT becomes 0, and
    `has_nt` tells it from a typed 0.
    """
    due = (
        normalize_readings(readings)
        .filter(_READ_TO.is_between(month.first_day, month.last_day))
        .with_columns(pl.col("nt_kwh").fill_null(0), has_nt=pl.col("nt_kwh").is_not_null())
    )
    last_day_spans = (
        due.join(
            spans.select("span", "point_id", "period_from", "period_to", "metering"), on="point_id"
        )
        .filter(_READ_TO.is_between("period_from", "period_to"))
        .unique("reading")
    )
    return due.join(last_day_spans.select("reading", "span", "metering"), on="reading", how="left")


def with_readings(spans: pl.DataFrame, due: pl.DataFrame) -> pl.DataFrame:
    """Set `measured_kwh` and `measured_nt_kwh` of register-metered spans from their readings.

    Also add the sums as `read_kwh` and `read_nt_kwh`, which are null for a span with no reading.
    """
    totals = due.group_by("span").agg(read_kwh=READ_KWH.sum(), read_nt_kwh=pl.col("nt_kwh").sum())
    if_register = pl.when(pl.col("metering") == "register")
    return spans.join(totals, on="span", how="left", maintain_order="left").with_columns(
        measured_kwh=if_register.then(pl.col("read_kwh").fill_null(0)).otherwise("measured_kwh"),
        measured_nt_kwh=if_register.then(pl.col("read_nt_kwh").fill_null(0)).otherwise(
            "measured_nt_kwh"
        ),
    )


def check_readings(
    month: Month, readings: InputRows, due: pl.DataFrame, periods: pl.DataFrame
) -> Iterator[pl.DataFrame]:
    """Yield findings on readings that are invalid, unbilled, overlapping or across a change.

    `due` comes from `select_due_readings`, and `periods` has one row per contract period.
    """
    rejected = readings.rejected_in_range("period_from", "period_to")
    may_be_due = pl.col("period_to").is_between(month.first_day, month.last_day).fill_null(True)
    yield make_findings(rejected.filter(may_be_due), Held.BAD_READING, "{fault}")
    if due.is_empty():
        return
    register_periods = periods.filter(metering="register").select("point_id", "starts", "ends")
    on_register = due.join(register_periods, on="point_id").filter(_OVERLAPS_PERIOD)
    unused = due.join(on_register, on="reading", how="anti")
    yield make_findings(
        unused.filter(pl.col("span").is_null()),
        Warned.UNCONTRACTED_ENERGY,
        "The reading of {kwh} kWh from {read_from} to {read_to} ends under no contract and is not "
        "billed. Add a contract row, or correct the point's id or dates.",
        kwh=READ_KWH,
    )
    yield make_findings(
        # A reading at an interval meter is not unused: it is compared with the profile.
        unused.filter(metering="unmetered"),
        Warned.UNUSED_READING,
        "The reading from {read_from} to {read_to} is not billed, as the rate is unmetered then. "
        "Change the rate, or remove the reading.",
    )
    billed = due.join(on_register, on="reading", how="semi")
    yield _check_overlaps(billed, normalize_readings(readings.valid))
    yield _check_contract_changes(billed, periods)


def _check_overlaps(billed: pl.DataFrame, readings: pl.DataFrame) -> pl.DataFrame:
    """Return a hold for each point whose billed reading shares a day with another reading."""
    others = readings.select(
        "point_id", pl.col("reading", "source", "read_from", "read_to").name.prefix("other_")
    )
    overlaps = billed.join(others, on="point_id").filter(
        pl.col("reading") != pl.col("other_reading"),
        pl.col("other_read_from") <= _READ_TO,
        pl.col("other_read_to") >= _READ_FROM,
    )
    return make_findings(
        overlaps.sort("reading", "other_reading").unique("point_id", keep="first"),
        Held.OVERLAPPING_READINGS,
        "{source} ({read_from} to {read_to}) overlaps {other_source} ({other_read_from} to "
        "{other_read_to}). Both ends count: start each reading the day after the one before.",
    )


def _check_contract_changes(billed: pl.DataFrame, periods: pl.DataFrame) -> pl.DataFrame:
    """Return a hold for each reading that crosses a change of contract, or days with none.

    A reading must lie wholly under one customer, rate and decision, on a register meter. The
    message proposes how to split it by days.
    """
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
        .filter(_OVERLAPS_PERIOD)
        .with_columns(
            starts=pl.max_horizontal("starts", _READ_FROM), ends=pl.min_horizontal("ends", _READ_TO)
        )
        .with_columns(days=count_days(pl.col("starts"), pl.col("ends")), read_days=READ_DAYS)
        .with_columns(uncovered=pl.col("read_days") - pl.col("days").sum().over("reading"))
        .filter((terms.n_unique().over("reading") > 1) | (pl.col("uncovered") > 0))
        .sort("reading", "starts")
    )
    # Rounding the running total keeps the sum of the parts equal to the reading.
    days_so_far = pl.col("days").cum_sum().over("reading")

    def share_by_days(kwh: str) -> pl.Expr:
        after, before = (
            rounded(pl.col(kwh) * days / pl.col("read_days"), 3)
            for days in (days_so_far, days_so_far - pl.col("days"))
        )
        return after - before

    parts = parts.with_columns(vt=share_by_days("vt_kwh"), nt=share_by_days("nt_kwh"))
    part_text = fill_template("{starts} to {ends} with vt_kwh {vt} and nt_kwh {nt}", parts.schema)
    uncovered = pl.col("uncovered")
    return make_findings(
        parts.with_columns(split=part_text)
        .group_by("reading")
        .agg(
            pl.col("point_id", "source", "read_from", "read_to", "uncovered").first(),
            pl.col("split").str.join("; "),
        ),
        Held.READING_CROSSES_CHANGE,
        "{source}: the reading from {read_from} to {read_to} {cause}. Read the meter on the day of "
        "the change, or enter the split by days: {split}.",
        cause=pl.when(uncovered > 0)
        .then(pl.format("includes {} days with no contract", uncovered))
        .otherwise(pl.lit("crosses a change of customer, rate, metering or decision")),
    )
