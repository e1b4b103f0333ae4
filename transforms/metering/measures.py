"""Turns the sums of the profiles into each span's measured quantities."""

from collections.abc import Iterator

import polars as pl

from schemas.findings import Held, Warned
from schemas.names import TIME_ZONE
from tariffs.book import Book
from transforms.common.findings import make_findings
from transforms.common.money import from_millionths
from transforms.metering.curves import GROUP_SLOT
from transforms.metering.days import ADDED, HIGHEST
from transforms.metering.placement import DAY, Placement
from transforms.metering.sums import PEAK_SLOTS

_PEAK = pl.max_horizontal("vt_peak", "nt_peak")
_NO_LOADS = pl.DataFrame(
    schema=dict(
        zip((*GROUP_SLOT, "active_kwh"), (pl.String, pl.Date, pl.Int64, pl.Int64), strict=True)
    )
)


def measures_of(
    days: pl.LazyFrame, group_loads: list[pl.DataFrame], placement: Placement
) -> pl.DataFrame:
    """One row per interval-metered `span`."""

    def kw(packed: pl.Expr) -> pl.Expr:
        return from_millionths(_unpacked(packed) * 4).fill_null(0)

    def if_measured(name: str, rows: str) -> pl.Expr:
        return pl.when(pl.col(rows) > 0).then(from_millionths(pl.col(name)))

    group = ["traction_group", "period_from"]
    group_peaks = (
        pl.concat([_NO_LOADS, *group_loads])
        .group_by(GROUP_SLOT)
        .agg(pl.col("active_kwh").sum())
        .group_by(group)
        .agg(group_peak=pl.col("active_kwh").max())
    )
    starts = placement.month.quarter_hours()["interval_start"].dt.convert_time_zone(TIME_ZONE)
    inductive_rows = (pl.col("bits") - pl.col("no_inductive")).bitwise_count_ones()
    totals = (
        days.with_columns(inductive_rows=inductive_rows)
        .group_by("span")
        .agg(pl.col(*ADDED, "inductive_rows").sum(), pl.col(HIGHEST).max())
        .collect()
    )
    return (
        placement.spans.filter("metered")
        .join(totals, on="span")
        .join(group_peaks, on=group, how="left")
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
            peak_kw=kw(_PEAK),
            peak_at=pl.lit(starts).gather(-_PEAK % PEAK_SLOTS),
            vt_peak_kw=kw(pl.col("vt_peak")),
            estimated_peak_kw=kw(pl.col("estimated_peak")),
            group_peak_kw=from_millionths(pl.col("group_peak").fill_null(0) * 4),
            export_peak_kw=from_millionths(pl.col("export_kwh") * 4),
            inductive_kvarh=if_measured("inductive_kvarh", "inductive_rows"),
            capacitive_kvarh=if_measured("capacitive_kvarh", "capacitive_rows"),
            relieved_kvarh=if_measured("relieved_kvarh", "relieved_kvarh"),
        )
    )


def daily_loads(days: pl.LazyFrame) -> pl.DataFrame:
    """One row per interval-metered `span` and `day` of the month, in order, in millionths of a kWh.

    `least` and `most` are of measured intervals, and null in a day that has none.
    """
    loads = days.select(
        "span",
        "metered",
        (DAY + 1).cast(pl.UInt8),
        pl.col("rows").alias("intervals").cast(pl.UInt8, strict=False),
        pl.col("estimated").cast(pl.UInt8, strict=False),
        active="active_kwh",
        least="least",
        most=_unpacked(_PEAK),
    )
    return loads.filter("metered").drop("metered").collect()


def _unpacked(peak: pl.Expr) -> pl.Expr:
    return -(-peak // PEAK_SLOTS)


def bands_known(schedules: pl.Series) -> pl.Expr:
    scheduled = pl.col("nt_schedule").is_in(schedules.implode()).fill_null(False)
    return scheduled | (pl.col("banded") == pl.col("intervals_expected"))


def measure_findings(
    spans: pl.DataFrame, schedules: pl.Series, book: Book
) -> Iterator[pl.DataFrame]:
    """What measured spans with no gap may still lack."""
    expected = pl.col("intervals_expected")
    prices_differ = book.term("distribution_vt.price") != book.term("distribution_nt.price")
    unknown = pl.format("nt_windows has no schedule '{}'", "nt_schedule")
    yield make_findings(
        spans.filter(prices_differ | pl.col("blocked_heating"), ~bands_known(schedules)),
        Held.NO_BANDS,
        "{source}: {what} needs VT and NT, but {unbanded} intervals have no `band`, and {cause}. "
        "Name a schedule of nt_windows, or give the profile a `band`.",
        what=pl.when("blocked_heating")
        .then(pl.lit("`blocked_heating`"))
        .otherwise(pl.format("rate {}", "rate")),
        unbanded=expected - pl.col("banded"),
        cause=unknown.fill_null("`nt_schedule` is empty"),
    )
    billed = {
        "capacitive_kvarh": ("capacitive_rows", pl.col("pays_capacitive")),
        "export_kwh": ("export_rows", pl.col("overruns_apply") & book.has("overruns.export")),
    }
    for name, (rows, matters) in billed.items():
        yield make_findings(
            spans.filter(matters, pl.col(rows).is_between(0, expected, closed="none")),
            Warned.SERIES_INCOMPLETE,
            f"`{name}` is empty in {{empty}} of {{intervals_expected}} intervals from "
            "{period_from}, which count as 0. Supply them if they were measured.",
            empty=expected - pl.col(rows),
        )
