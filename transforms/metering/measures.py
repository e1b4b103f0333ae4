"""Turns the day totals into each span's measured quantities."""

from collections.abc import Iterator

import polars as pl

from schemas.findings import Held, Warned
from schemas.names import TIME_ZONE
from tariffs.book import Book
from transforms.common.findings import make_findings
from transforms.common.money import from_millionths
from transforms.metering.curves import GROUP_SLOT_KEY
from transforms.metering.days import MAX_COLUMNS, SUM_COLUMNS
from transforms.metering.placement import DAY, Placement
from transforms.metering.sums import PEAK_SLOTS

_PACKED_PEAK = pl.max_horizontal("vt_peak", "nt_peak")
_NO_GROUP_LOADS = pl.DataFrame(
    schema={
        "traction_group": pl.String,
        "period_from": pl.Date,
        "slot": pl.Int64,
        "active_kwh": pl.Int64,
    }
)


def compute_span_measures(
    days: pl.LazyFrame, group_loads: list[pl.DataFrame], placement: Placement
) -> pl.DataFrame:
    """Return one row per interval-metered `span`, with its energy, peaks and interval counts.

    The quantities are decimals in kWh, kvarh and kW. A reactive energy with no values is null.
    """

    def peak_kw(packed_peak: pl.Expr) -> pl.Expr:
        return from_millionths(_unpack_peak_value(packed_peak) * 4).fill_null(0)

    def total_or_null(total: str, count: str) -> pl.Expr:
        return pl.when(pl.col(count) > 0).then(from_millionths(pl.col(total)))

    group_key = ["traction_group", "period_from"]
    group_peaks = (
        pl.concat([_NO_GROUP_LOADS, *group_loads])
        .group_by(GROUP_SLOT_KEY)
        .agg(pl.col("active_kwh").sum())
        .group_by(group_key)
        .agg(group_peak=pl.col("active_kwh").max())
    )
    slot_starts = placement.month.quarter_hours()["interval_start"].dt.convert_time_zone(TIME_ZONE)
    peak_slot = -_PACKED_PEAK % PEAK_SLOTS
    inductive_rows = (pl.col("day_mask") - pl.col("no_inductive_mask")).bitwise_count_ones()
    totals = (
        days.with_columns(inductive_rows=inductive_rows)
        .group_by("span")
        .agg(pl.col(*SUM_COLUMNS, "inductive_rows").sum(), pl.col(MAX_COLUMNS).max())
        .collect()
    )
    return (
        placement.spans.filter("metered")
        .join(totals, on="span")
        .join(group_peaks, on=group_key, how="left")
        .select(
            "span",
            "banded",
            "capacitive_rows",
            "export_rows",
            intervals_expected=pl.col("end") - pl.col("first"),
            intervals_measured=pl.col("rows") - pl.col("estimated"),
            intervals_estimated="estimated",
            measured_kwh=from_millionths(pl.col("active_kwh")),
            measured_nt_kwh=from_millionths(pl.col("nt_kwh")),
            peak_kw=peak_kw(_PACKED_PEAK),
            peak_at=pl.lit(slot_starts).gather(peak_slot),
            vt_peak_kw=peak_kw(pl.col("vt_peak")),
            estimated_peak_kw=peak_kw(pl.col("estimated_peak")),
            group_peak_kw=from_millionths(pl.col("group_peak").fill_null(0) * 4),
            export_peak_kw=from_millionths(pl.col("export_kwh") * 4),
            inductive_kvarh=total_or_null("inductive_kvarh", "inductive_rows"),
            capacitive_kvarh=total_or_null("capacitive_kvarh", "capacitive_rows"),
            relieved_kvarh=total_or_null("relieved_kvarh", "relieved_kvarh"),
        )
    )


def compute_daily_loads(days: pl.LazyFrame) -> pl.DataFrame:
    """Return one row per interval-metered `span` and `day` of the month (from 1), in order.

    `intervals` and `estimated` are counts. `active` is the day's energy, and `least` and `most` are
    its lowest and highest measured interval, or null if it has none. All three are in millionths
    of a kWh.
    """
    loads = days.select(
        "span",
        "metered",
        (DAY + 1).cast(pl.UInt8),
        pl.col("rows").alias("intervals").cast(pl.UInt8, strict=False),
        pl.col("estimated").cast(pl.UInt8, strict=False),
        active="active_kwh",
        least="least",
        most=_unpack_peak_value(_PACKED_PEAK),
    )
    return loads.filter("metered").drop("metered").collect()


def _unpack_peak_value(packed_peak: pl.Expr) -> pl.Expr:
    """Return the value in `value * PEAK_SLOTS - slot`, by a division that rounds up."""
    return -(-packed_peak // PEAK_SLOTS)


def has_known_bands(schedules: pl.Series) -> pl.Expr:
    """Return whether a span has one of the NT `schedules`, or else a `band` in every interval."""
    has_schedule = pl.col("nt_schedule").is_in(schedules.implode()).fill_null(False)
    return has_schedule | (pl.col("banded") == pl.col("intervals_expected"))


def check_span_measures(
    spans: pl.DataFrame, schedules: pl.Series, book: Book
) -> Iterator[pl.DataFrame]:
    """Yield findings on what measured spans with no gaps may still lack.

    A span is held if it needs bands and has none. It gets a warning if capacitive or export energy
    is billed, and only some of its intervals have that.
    """
    expected = pl.col("intervals_expected")
    prices_differ = book.term("distribution_vt.price") != book.term("distribution_nt.price")
    unknown_schedule = pl.format("nt_windows has no schedule '{}'", "nt_schedule")
    yield make_findings(
        spans.filter(prices_differ | pl.col("blocked_heating"), ~has_known_bands(schedules)),
        Held.NO_BANDS,
        "{source}: {what} needs VT and NT, but {unbanded} intervals have no `band`, and {cause}. "
        "Name a schedule of nt_windows, or give the profile a `band`.",
        what=pl.when("blocked_heating")
        .then(pl.lit("`blocked_heating`"))
        .otherwise(pl.format("rate {}", "rate")),
        unbanded=expected - pl.col("banded"),
        cause=unknown_schedule.fill_null("`nt_schedule` is empty"),
    )
    optional_series = {
        "capacitive_kvarh": ("capacitive_rows", pl.col("pays_capacitive")),
        "export_kwh": ("export_rows", pl.col("export_overruns_apply")),
    }
    for name, (count_column, is_billed) in optional_series.items():
        count = pl.col(count_column)
        yield make_findings(
            spans.filter(is_billed, count.is_between(0, expected, closed="none")),
            Warned.SERIES_INCOMPLETE,
            f"`{name}` is empty in {{empty}} of {{intervals_expected}} intervals from "
            "{period_from}, which count as 0. Supply them if they were measured.",
            empty=expected - count,
        )
