"""Measures against what the contract and the breaker allow."""

from collections.abc import Iterator
from decimal import Context, Decimal

import polars as pl

from schemas.findings import Held, Warned
from schemas.settings import Thresholds
from tariffs.book import Book
from transforms.anomalies.history import Past, of_points
from transforms.anomalies.message_parts import figure, times
from transforms.common.findings import make_findings
from transforms.common.money import as_float, exact
from transforms.metering.readings import READ_DAYS, READ_KWH

_IMPOSSIBLE_MRK_TIMES = 10
_IMPOSSIBLE_BREAKER_TIMES = 3
# The NN grid's own figures, for a rate that converts no amperes.
_THREE_PHASE_KV = Context(prec=20).sqrt(3) * Decimal("0.4")
_ONE_PHASE_KV, _COS_PHI = Decimal("0.23"), Decimal("0.95")

_PEAK, _MRK, _BREAKER = pl.col("peak_kw"), pl.col("mrk_kw"), pl.col("breaker_kw")
_HOURS = pl.col("days") * 24
_KEPT = (
    "span", "point_id", "customer_id", "days", "measured_kwh", "peak_kw", "peak_at", "mrk_kw",
    "previous_rk_kw", "inductive_kvarh", "capacitive_kvarh", "assessed", "pays_capacitive",
    "estimated_peak_kw", "export_peak_kw", "export_mrk_kw", "overruns_apply",
)  # fmt: skip
_PEAK_CODES = (
    Held.IMPOSSIBLE_PEAK,
    Warned.DOUBTFUL_PEAK,
    Warned.DOUBTFUL_SPIKE,
    Warned.DOUBTFUL_ENERGY,
)
MEAN_KW = READ_KWH.cast(pl.Float64) / (READ_DAYS * 24)


def limits_of(spans: pl.DataFrame, book: Book) -> pl.DataFrame:
    """One row per span, with `breaker_kw` at NN. An assumed breaker is no limit."""
    kv = pl.when(phases=1).then(exact(_ONE_PHASE_KV)).otherwise(exact(_THREE_PHASE_KV))
    kw = pl.col("breaker_a") * pl.coalesce("kw_per_ampere", kv * exact(_COS_PHI))
    return spans.select(
        *_KEPT,
        breaker_kw=pl.when(book.term("voltage") == "NN").then(kw),
        assumed_kw=pl.when("breaker_assumed", _MRK.is_null()).then(
            pl.col("amperes") * exact(_THREE_PHASE_KV * _COS_PHI)
        ),
    )


def impossible_peaks(limits: pl.DataFrame, past: Past) -> Iterator[pl.DataFrame]:
    by_mrk = (_PEAK > _IMPOSSIBLE_MRK_TIMES * _MRK).fill_null(False)
    by_breaker = _PEAK > _IMPOSSIBLE_BREAKER_TIMES * _BREAKER
    rows = limits.filter(by_mrk | by_breaker).with_columns(
        limit=pl.when(by_breaker).then(_BREAKER).otherwise(_MRK),
        of=pl.when(by_breaker).then(pl.lit("the breaker's")).otherwise(pl.lit("the MRK of")),
    )
    yield _peaks(rows, Held.IMPOSSIBLE_PEAK)
    # A floor may lawfully be far above an MRK that was lowered. One from a held peak is not.
    if len(high := limits.filter(pl.col("previous_rk_kw") > _IMPOSSIBLE_MRK_TIMES * _MRK)):
        held = past.rows("findings", pl.col("code") == Held.IMPOSSIBLE_PEAK, ["point_id"], [1])
        yield _floors(high.filter(of_points(held)), Held.IMPOSSIBLE_PEAK)


def impossible_readings(readings: pl.DataFrame) -> pl.DataFrame:
    """`readings` have their span's limits. A peak is at least the mean, so MRK's limit holds."""
    hours = READ_DAYS * 24
    by_breaker = (READ_KWH > _BREAKER * hours).fill_null(False)
    return make_findings(
        readings.filter(by_breaker | (READ_KWH > _IMPOSSIBLE_MRK_TIMES * _MRK * hours)),
        Held.IMPOSSIBLE_READING,
        "{source}: {kwh} kWh from {read_from} to {read_to} is {mean} kW day and night, above {of} "
        "{limit} kW: the dial's value, typed as the use? Enter the difference of the two dial "
        "values.",
        kwh=READ_KWH,
        mean=figure(MEAN_KW),
        of=pl.when(by_breaker).then(pl.lit("the breaker's")).otherwise(pl.lit("the MRK of")),
        limit=figure(pl.when(by_breaker).then(_BREAKER).otherwise(_MRK)),
    )


def limit_doubts(limits: pl.DataFrame, thresholds: Thresholds) -> Iterator[pl.DataFrame]:
    far = thresholds.mrk_times
    # Where the contract gives no limit at all, the assumed breaker at least tells the scale.
    unknown = pl.col("assumed_kw") * _IMPOSSIBLE_BREAKER_TIMES
    limit = pl.col("limit")
    limits = limits.with_columns(as_float(pl.col(pl.Decimal))).with_columns(
        limit=pl.coalesce(_MRK, _BREAKER, "assumed_kw")
    )
    of = (
        pl.when(_MRK.is_not_null()).then(pl.lit("the MRK of"))
        .when(_BREAKER.is_not_null()).then(pl.lit("the breaker's"))
        .otherwise(pl.lit("the assumed breaker's"))
    )  # fmt: skip
    high = limits.filter(_PEAK > pl.max_horizontal(far * limit, unknown))
    yield _peaks(high.with_columns(of=of), Warned.DOUBTFUL_PEAK)
    # An estimate sets no peak, so a faulty one would add its energy unseen.
    estimate = pl.col("estimated_peak_kw")
    yield make_findings(
        limits.filter(estimate > pl.max_horizontal(far * limit, unknown, _PEAK)),
        Warned.DOUBTFUL_PEAK,
        "An estimated interval has {peak} kW, {times} × {of} {kw} kW: an error code, or a copy of "
        "one from another week? Mend that value, or supply the measured one.",
        peak=figure(estimate),
        times=times(estimate / limit),
        of=of,
        kw=figure(limit),
    )
    for series, billed in {"inductive": "assessed", "capacitive": "pays_capacitive"}.items():
        kvarh = pl.col(f"{series}_kvarh")
        yield make_findings(
            limits.filter(billed, kvarh / _HOURS > far * limit),
            Warned.DOUBTFUL_REACTIVE,
            f"{{kvarh}} {series} kvarh is {{mean}} kvar day and night, at a point of {{kw}} kW: "
            "varh read as kvarh, or dial values? Mend the profile.",
            kvarh=figure(kvarh),
            mean=figure(kvarh / _HOURS),
            kw=figure(limit),
        )
    connection = pl.max_horizontal(limit, "export_mrk_kw")
    yield make_findings(
        limits.filter("overruns_apply", pl.col("export_peak_kw") > far * connection),
        Warned.DOUBTFUL_EXPORT,
        "The export peak of {peak} kW is {times} × the {kw} kW that the point may take or feed in: "
        "a wrong unit, an error code, or no `export_mrk_kw`? Mend the profile or the contract.",
        peak=figure(pl.col("export_peak_kw")),
        times=times(pl.col("export_peak_kw") / connection),
        kw=figure(connection),
    )


def floor_doubts(limits: pl.DataFrame, past: Past, thresholds: Thresholds) -> pl.DataFrame:
    """A floor that is billed in place of the peak, and is far above MRK or was doubted before."""
    floor = pl.col("previous_rk_kw")
    floored = limits.filter(floor > _PEAK)
    of_peaks = pl.col("code").is_in([it.value for it in _PEAK_CODES]) & of_points(floored)
    doubted = past.rows("findings", of_peaks, ["point_id"], back=[1])
    far = floor.cast(pl.Float64) > thresholds.mrk_times * _MRK.cast(pl.Float64)
    return _floors(floored.filter(far | of_points(doubted)), Warned.DOUBTFUL_PEAK)


def _peaks(rows: pl.DataFrame, code: Held | Warned) -> pl.DataFrame:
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
        "The peak of {peak} kW at {peak_at} is {times} × {of} {kw} kW: {cause}? Mend the profile, "
        "or the contract if that is out of date or not in kW.",
        peak=figure(peak),
        times=times(peak / limit),
        kw=figure(limit),
        cause=cause,
    )


def _floors(rows: pl.DataFrame, code: Held | Warned) -> pl.DataFrame:
    """A trial is billed at least the month before's peak, so a fault there is billed again."""
    return make_findings(
        rows,
        code,
        "The trial's floor of {floor} kW stands in for a peak of {peak} kW, at an MRK of {kw} kW: "
        "a faulty peak in an earlier month? Mend that month's profile, and backfill from it.",
        floor=figure(pl.col("previous_rk_kw")),
        peak=figure(_PEAK),
        kw=figure(_MRK),
    )
