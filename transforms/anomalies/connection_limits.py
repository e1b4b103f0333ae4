"""Compares measured peaks and energy with the most that the MRK and the breaker allow.

A peak above 10 × MRK or 3 × the breaker is impossible. One that is merely far above is doubtful.
"""

from collections.abc import Iterator
from decimal import Context

import polars as pl

from schemas.findings import Held, Warned
from schemas.settings import Thresholds
from tariffs.book import Book
from transforms.anomalies.earlier_months import EarlierMonths, is_point_in
from transforms.anomalies.message_parts import format_figure, format_ratio
from transforms.common.findings import make_findings
from transforms.common.money import as_float, exact
from transforms.contracts.low_voltage import kw_per_ampere
from transforms.metering.readings import READ_DAYS, READ_KWH

_IMPOSSIBLE_MRK_TIMES = 10
_IMPOSSIBLE_BREAKER_TIMES = 3
_PEAK, _MRK, _BREAKER = pl.col("peak_kw"), pl.col("mrk_kw"), pl.col("breaker_kw")
_HOURS = pl.col("days") * 24
_SPAN_COLUMNS = (
    "span", "point_id", "customer_id", "days", "measured_kwh", "peak_kw", "peak_at", "mrk_kw",
    "previous_rk_kw", "inductive_kvarh", "capacitive_kvarh", "assessed", "pays_capacitive",
    "estimated_peak_kw", "export_peak_kw", "export_mrk_kw", "overruns_apply",
    "export_overruns_apply",
)  # fmt: skip
_PEAK_CODES = (
    Held.IMPOSSIBLE_PEAK,
    Warned.DOUBTFUL_PEAK,
    Warned.DOUBTFUL_SPIKE,
    Warned.DOUBTFUL_ENERGY,
)
MEAN_KW = READ_KWH.cast(pl.Float64) / (READ_DAYS * 24)


def select_connection_limits(spans: pl.DataFrame, book: Book) -> pl.DataFrame:
    """Return one row per span, with its measured values and its limits in kW.

    The limits are `mrk_kw`, `breaker_kw` at NN, and `assumed_kw` if there is only an assumed
    breaker. That one never makes data impossible.
    """
    per_ampere = pl.coalesce("kw_per_ampere", _standard_kw_per_ampere(pl.col("phases") == 1))
    return spans.select(
        *_SPAN_COLUMNS,
        breaker_kw=pl.when(book.term("voltage") == "NN").then(pl.col("breaker_a") * per_ampere),
        assumed_kw=pl.when("breaker_assumed", _MRK.is_null()).then(
            pl.col("amperes") * _standard_kw_per_ampere(one_phase=pl.lit(False))
        ),
    )


def _standard_kw_per_ampere(one_phase: pl.Expr) -> pl.Expr:
    """Return the kW per ampere at the NN grid's standard figures, for a rate that states none."""
    return kw_per_ampere(
        one_phase,
        one_phase_kv=exact("0.23"),
        three_phase_kv=exact("0.4"),
        cos_phi=exact("0.95"),
        # With 20 digits, no product needs rounding.
        root_of_three=Context(prec=20).sqrt(3),
    )


def check_impossible_peaks(limits: pl.DataFrame, past: EarlierMonths) -> Iterator[pl.DataFrame]:
    """Yield holds for peaks that the connection can't carry, and for the floors that they set."""
    by_mrk = (_PEAK > _IMPOSSIBLE_MRK_TIMES * _MRK).fill_null(False)
    by_breaker = _PEAK > _IMPOSSIBLE_BREAKER_TIMES * _BREAKER
    rows = limits.filter(by_mrk | by_breaker).with_columns(
        limit=pl.when(by_breaker).then(_BREAKER).otherwise(_MRK),
        of=pl.when(by_breaker).then(pl.lit("the breaker's")).otherwise(pl.lit("the MRK of")),
    )
    yield _make_peak_findings(rows, Held.IMPOSSIBLE_PEAK)
    # A true floor may be far above an MRK that was lowered, so hold it only if its peak was held.
    high_floors = limits.filter(pl.col("previous_rk_kw") > _IMPOSSIBLE_MRK_TIMES * _MRK)
    if len(high_floors):
        held = past.read_rows("findings", pl.col("code") == Held.IMPOSSIBLE_PEAK, ["point_id"], [1])
        yield _make_floor_findings(high_floors.filter(is_point_in(held)), Held.IMPOSSIBLE_PEAK)


def check_impossible_readings(readings: pl.DataFrame) -> pl.DataFrame:
    """Return holds for the readings whose mean power is above the breaker, or 10 × MRK.

    `readings` must have their span's limits. A peak is never below the mean, so the multiple of MRK
    that makes a peak impossible applies here too.
    """
    hours = READ_DAYS * 24
    by_breaker = (READ_KWH > _BREAKER * hours).fill_null(False)
    return make_findings(
        readings.filter(by_breaker | (READ_KWH > _IMPOSSIBLE_MRK_TIMES * _MRK * hours)),
        Held.IMPOSSIBLE_READING,
        "{source}: {kwh} kWh from {read_from} to {read_to} is {mean} kW day and night, above {of} "
        "{limit} kW: the dial's value, typed as consumption? Enter the dial in `vt_start` and "
        "`vt_end`, and leave `vt_kwh` empty.",
        kwh=READ_KWH,
        mean=format_figure(MEAN_KW),
        of=pl.when(by_breaker).then(pl.lit("the breaker's")).otherwise(pl.lit("the MRK of")),
        limit=format_figure(pl.when(by_breaker).then(_BREAKER).otherwise(_MRK)),
    )


def check_doubtful_excess(limits: pl.DataFrame, thresholds: Thresholds) -> Iterator[pl.DataFrame]:
    """Yield doubts for a peak, estimate, reactive energy or export far above the point's limit."""
    mrk_times = thresholds.mrk_times
    # Where the contract gives no limit at all, the assumed breaker at least tells the scale.
    assumed_limit = pl.col("assumed_kw") * _IMPOSSIBLE_BREAKER_TIMES
    limit = pl.col("limit")
    limits = limits.with_columns(as_float(pl.col(pl.Decimal))).with_columns(
        limit=pl.coalesce(_MRK, _BREAKER, "assumed_kw")
    )
    limit_name = (
        pl.when(_MRK.is_not_null()).then(pl.lit("the MRK of"))
        .when(_BREAKER.is_not_null()).then(pl.lit("the breaker's"))
        .otherwise(pl.lit("the assumed breaker's"))
    )  # fmt: skip
    high = limits.filter(_PEAK > pl.max_horizontal(mrk_times * limit, assumed_limit))
    yield _make_peak_findings(high.with_columns(of=limit_name), Warned.DOUBTFUL_PEAK)
    # An estimate sets no peak, so a faulty one would add its energy unseen.
    estimate = pl.col("estimated_peak_kw")
    yield make_findings(
        limits.filter(estimate > pl.max_horizontal(mrk_times * limit, assumed_limit, _PEAK)),
        Warned.DOUBTFUL_PEAK,
        "An estimated interval has {peak} kW, {times} × {of} {kw} kW: an error code, or a copy of "
        "one from another week? Fix that value, or supply the measured one.",
        peak=format_figure(estimate),
        times=format_ratio(estimate / limit),
        of=limit_name,
        kw=format_figure(limit),
    )
    for series, billed in {"inductive": "assessed", "capacitive": "pays_capacitive"}.items():
        kvarh = pl.col(f"{series}_kvarh")
        yield make_findings(
            limits.filter(billed, kvarh / _HOURS > mrk_times * limit),
            Warned.DOUBTFUL_REACTIVE,
            f"{{kvarh}} {series} kvarh is {{mean}} kvar day and night, at a point of {{kw}} kW: "
            "varh read as kvarh, or dial values? Fix the profile.",
            kvarh=format_figure(kvarh),
            mean=format_figure(kvarh / _HOURS),
            kw=format_figure(limit),
        )
    connection = pl.max_horizontal(limit, "export_mrk_kw")
    yield make_findings(
        limits.filter(
            pl.col("overruns_apply") | pl.col("export_overruns_apply"),
            pl.col("export_peak_kw") > mrk_times * connection,
        ),
        Warned.DOUBTFUL_EXPORT,
        "The export peak of {peak} kW is {times} × the {kw} kW that the point may take or feed in: "
        "a wrong unit, an error code, or no `export_mrk_kw`? Fix the profile or the contract.",
        peak=format_figure(pl.col("export_peak_kw")),
        times=format_ratio(pl.col("export_peak_kw") / connection),
        kw=format_figure(connection),
    )


def check_doubtful_floors(
    limits: pl.DataFrame, past: EarlierMonths, thresholds: Thresholds
) -> pl.DataFrame:
    """Return doubts for a trial billed on a floor that is far above MRK, or was itself doubted."""
    floor = pl.col("previous_rk_kw")
    floored = limits.filter(floor > _PEAK)
    is_peak_finding = pl.col("code").is_in([code.value for code in _PEAK_CODES]) & is_point_in(
        floored
    )
    doubted = past.read_rows("findings", is_peak_finding, ["point_id"], back=[1])
    is_far_above = floor.cast(pl.Float64) > thresholds.mrk_times * _MRK.cast(pl.Float64)
    return _make_floor_findings(
        floored.filter(is_far_above | is_point_in(doubted)), Warned.DOUBTFUL_PEAK
    )


def _make_peak_findings(rows: pl.DataFrame, code: Held | Warned) -> pl.DataFrame:
    """Return a finding per row for a peak far above its `limit`, with the likely cause.

    The column `of` has the words that name the limit.
    """
    peak, limit = _PEAK.cast(pl.Float64), pl.col("limit").cast(pl.Float64)
    mean = pl.col("measured_kwh").cast(pl.Float64) / _HOURS
    cause = (
        pl.when(mean < peak / 20).then(pl.lit("an error code in place of a value"))
        .when(peak < 6 * limit).then(pl.lit("kW read as kWh"))
        .otherwise(pl.lit("Wh or dial values read as kWh"))
    )  # fmt: skip
    return make_findings(
        rows,
        code,
        "The peak of {peak} kW at {peak_at} is {times} × {of} {kw} kW: {cause}? Fix the profile, "
        "or the contract if that is out of date or not in kW.",
        peak=format_figure(peak),
        times=format_ratio(peak / limit),
        kw=format_figure(limit),
        cause=cause,
    )


def _make_floor_findings(rows: pl.DataFrame, code: Held | Warned) -> pl.DataFrame:
    """Return a finding per row for a trial's floor that may come from a faulty peak.

    A trial is billed at least the month before's peak, so a fault in that month is billed again.
    """
    return make_findings(
        rows,
        code,
        "The trial's floor of {floor} kW is billed in place of a peak of {peak} kW, at an MRK of "
        "{kw} kW: a faulty peak in an earlier month? Fix that month's profile, and backfill from "
        "it.",
        floor=format_figure(pl.col("previous_rk_kw")),
        peak=format_figure(_PEAK),
        kw=format_figure(_MRK),
    )
