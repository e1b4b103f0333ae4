"""Compares each account's month with its earlier months, and doubts it if it is like none of them.

An earlier month that may serve for the comparison is a *baseline*. In a frame that pairs a month
with a baseline, the baseline's columns end in `_then`.

Example: 40,000 kWh with a peak of 400 kW, after months of 10,000 kWh and 100 kW, is four times as
much in both. That is doubted, with "kW read as kWh?" as the likely cause.
"""

from collections.abc import Iterator, Sequence
from functools import cache

import polars as pl

from schemas.findings import Warned
from schemas.settings import Thresholds
from transforms.anomalies.earlier_months import (
    MONTHS_BACK,
    EarlierMonths,
    is_point_in,
    select_baseline_months,
)
from transforms.anomalies.message_parts import format_figure, format_ratio, guess_unit_mistake
from transforms.anomalies.monthly_usage import ENERGIES, MAY_IDLE, aggregate_usage
from transforms.common.findings import make_findings
from transforms.contracts.periods import ACCOUNT

_BASELINE_COLUMNS = [
    *ACCOUNT, "period_from", "period_to", *ENERGIES, "peak_kw", "rk_kw", "trial", "arrangements",
]  # fmt: skip
_WEEK_DAYS, _FORTNIGHT_DAYS = 7, 14


def _baseline(name: str) -> pl.Expr:
    """Return the baseline month's column of this name."""
    return pl.col(f"{name}_then")


def _daily_ratio(name: str) -> pl.Expr:
    """Return this month's daily mean of a column, as a multiple of the baseline's."""
    return (pl.col(name) / _DAYS) / (_baseline(name) / _baseline("days"))


_KWH, _PEAK, _DAYS = pl.col("measured_kwh"), pl.col("peak_kw"), pl.col("days")
_ENERGY_RATIO, _PEAK_RATIO = _daily_ratio("measured_kwh"), _PEAK / _baseline("peak_kw")
# The geometric mean, which is the factor of a wrong unit if both moved alike.
_MEAN_RATIO = (_ENERGY_RATIO * _PEAK_RATIO).sqrt()

# A trial is starting up, a part month may be all workdays, and generation hides a load.
_IS_ROUGH_COMPARISON = pl.any_horizontal(
    "trial",
    _baseline("trial"),
    "exports",
    pl.min_horizontal(_DAYS, _baseline("days")) < _FORTNIGHT_DAYS,
)
_LEEWAY = pl.when(_IS_ROUGH_COMPARISON).then(1.5).otherwise(1)
# At NN no contract marks an off-season, and a heat pump's energy follows the weather.
_SEASON_LEEWAY = pl.when("reserves").then(1).otherwise(4)
_MAY_FALL = pl.col("seasonal") | (_DAYS < _WEEK_DAYS)
# A change in usage is expected as far as RK changed in the same direction.
_RK_RATIO = (pl.col("rk_kw") / _baseline("rk_kw")).clip(0.25, 4).fill_nan(1).fill_null(1)
# How far apart the energy's ratio and the peak's may lie, and still have one cause.
_MAX_RATIO_SPREAD = 2.5
# Reactive energy counts once it has moved by this share of the active energy.
_REACTIVE_SHARE = 0.1


def compare_with_history(
    usage: pl.DataFrame, past: EarlierMonths, thresholds: Thresholds
) -> Iterator[pl.DataFrame]:
    """Yield doubts for the accounts whose month fails the same test against all their baselines.

    An account with no baseline is compared with its RK instead.
    """
    tests, others = _build_comparison_tests(thresholds), usage
    # Most accounts are like the month before, so their older months need not be read.
    if len(pairs := _pair_with_baselines(usage, past, [1], pl.lit(True))):
        # Lazy, so that the parts which the tests share are computed once.
        odd = pairs.lazy().select("account", odd=pl.any_horizontal(tests.values()))
        like_last_month = odd.collect(engine="in-memory").filter(~pl.col("odd"))
        others = usage.join(like_last_month, on="account", how="anti")
    if others.is_empty():
        return
    pairs = select_baseline_months(
        _pair_with_baselines(others, past, MONTHS_BACK, is_point_in(others)), ["account"]
    )
    if len(pairs):
        yield from _make_history_findings(
            pairs.with_columns(**tests)
            .with_columns(pl.col(tests).all().over("account"))
            .filter(pl.col("back") == pl.col("back").min().over("account"))
        )
    yield from _check_without_baseline(others.join(pairs, on="account", how="anti"), thresholds)


def _pair_with_baselines(
    usage: pl.DataFrame, past: EarlierMonths, back: Sequence[int], where: pl.Expr
) -> pl.DataFrame:
    """Return one row per account and earlier month that can be its baseline.

    A baseline is trusted and has at least a week of data. An off-season month is never the baseline
    for an in-season month, nor is a month of zeros for a month with energy.
    """
    rows = past.read_rows(
        "determinants", (pl.col("metering") == "interval") & where, _BASELINE_COLUMNS, back
    )
    seasonal = pl.col("arrangements").str.contains("seasonal").fill_null(False)
    before = aggregate_usage(
        past.drop_untrusted(rows).lazy().with_columns(seasonal=seasonal), ["back", "month"]
    )
    return usage.join(before, on=ACCOUNT, suffix="_then").filter(
        _baseline("days") >= _WEEK_DAYS,
        pl.col("seasonal") | ~_baseline("seasonal"),
        (_baseline("peak_kw") > 0) | (_KWH == 0),
    )


def _make_history_findings(latest: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Yield a doubt for each failed test. `latest` pairs each account with its latest baseline."""
    figures = {
        "kwh": format_figure(_KWH),
        "kwh_then": format_figure(_baseline("measured_kwh")),
        "peak": format_figure(_PEAK),
        "peak_then": format_figure(_baseline("peak_kw")),
        "peak_times": format_ratio(_PEAK_RATIO),
    }
    yield make_findings(
        latest.filter("all_zero"),
        Warned.DOUBTFUL_ZEROS,
        "Every value is 0, where {month} had {kwh_then} kWh: a meter that stopped, or an empty "
        "export? Import the true values.",
        **figures,
    )
    yield make_findings(
        latest.filter("all_frozen"),
        Warned.DOUBTFUL_FROZEN,
        "Every value equals {peak} kW, where the load of {month} varied: a frozen meter, or a "
        "total spread over the month? Import the true values, or mark these estimated.",
        **figures,
    )
    yield make_findings(
        latest.filter("odd_energy"),
        Warned.DOUBTFUL_ENERGY,
        "The energy a day is {times} × the months before, and the peak {peak_times} × ({kwh} kWh "
        "and {peak} kW; {month} had {kwh_then} and {peak_then}): {cause} Fix the profile of "
        "whichever month is wrong.",
        times=format_ratio(_ENERGY_RATIO),
        cause=guess_unit_mistake(_MEAN_RATIO),
        **figures,
    )
    yield make_findings(
        latest.filter("odd_peak", ~pl.col("odd_energy")),
        Warned.DOUBTFUL_PEAK,
        "The peak of {peak} kW is {peak_times} × the months before ({month} had {peak_then} kW): "
        "error codes, or some days in another unit? Fix the profile.",
        **figures,
    )
    for series in ("inductive", "capacitive"):
        name = f"{series}_kvarh"
        yield make_findings(
            latest.filter(f"odd_{series}", ~pl.col("odd_energy")),
            Warned.DOUBTFUL_REACTIVE,
            f"{{kvarh}} {series} kvarh for {{kwh}} kWh is unlike the months before ({{month}} had "
            "{kvarh_then} for {kwh_then}): kvar read as kvarh or the reverse, swapped columns, or "
            "a change in compensation? Fix the profile.",
            kvarh=format_figure(pl.col(name)),
            kvarh_then=format_figure(_baseline(name)),
            **figures,
        )


def _check_without_baseline(usage: pl.DataFrame, thresholds: Thresholds) -> Iterator[pl.DataFrame]:
    """Yield doubts for accounts with no baseline: all zeros, or a peak far below the agreed RK."""
    rk = pl.col("rk_kw")
    usage = usage.filter(~MAY_IDLE, pl.col("days") >= _FORTNIGHT_DAYS)
    yield make_findings(
        usage.filter(_KWH == 0),
        Warned.DOUBTFUL_ZEROS,
        "Every value is 0, and no earlier month supports it: a meter that stopped, or an empty "
        "export? Import the true values.",
    )
    # An RK is often far too high. It is doubted only where another unit would explain it.
    explained = ((_PEAK * unit_factor / rk).is_between(0.5, 2) for unit_factor in (4, 1000))
    yield make_findings(
        usage.filter(
            _PEAK < rk * thresholds.low_peak_percent / 100,
            pl.any_horizontal(explained),
            "chosen_rk",
            pl.col("still_days") < pl.col("days") / 2,
        ),
        Warned.DOUBTFUL_LOW_PEAK,
        "The peak of {peak} kW is only {times} × the RK of {rk} kW, and no earlier month supports "
        "it: {cause} Import the profile again in its true unit.",
        peak=format_figure(_PEAK),
        times=format_ratio(_PEAK / rk),
        rk=format_figure(rk),
        cause=guess_unit_mistake(_PEAK / rk / 0.8),
    )


@cache
def _build_comparison_tests(thresholds: Thresholds) -> dict[str, pl.Expr]:
    """Return the tests by name. Each is true where a month is unlike its baseline in one way."""
    change = (_KWH - _baseline("measured_kwh") * _DAYS / _baseline("days")).abs()
    matters = (change > thresholds.least_kwh) & ~pl.col("standby")
    energy_moved = _has_moved(_ENERGY_RATIO, thresholds.energy_times * _SEASON_LEEWAY) & ~pl.col(
        "exports"
    )
    peak_rose = (_PEAK > thresholds.spike_kw) & _has_risen(_PEAK_RATIO, thresholds.peak_times)
    inductive = pl.all_horizontal("assessed", "inductive_measured", _baseline("inductive_measured"))
    tests = {
        "all_zero": (_KWH == 0) & matters & ~MAY_IDLE & ~_MAY_FALL,
        "all_frozen": (_KWH > 0) & _is_frozen() & ~MAY_IDLE,
        "odd_energy": (_KWH > 0) & matters & (_is_rescaled(thresholds.scale_times) | energy_moved),
        "odd_peak": peak_rose & ~MAY_IDLE,
        "odd_inductive": inductive
        & _has_reactive_shift("inductive_kvarh", thresholds.inductive_times, thresholds.least_kwh),
        "odd_capacitive": pl.col("pays_capacitive")
        & _has_reactive_shift(
            "capacitive_kvarh", thresholds.capacitive_times, thresholds.least_kwh
        ),
    }
    return {name: test.fill_null(False) for name, test in tests.items()}


def _is_rescaled(limit: float) -> pl.Expr:
    """Return whether energy and peak moved together, by more than `limit` times.

    A wrong unit moves both alike, which a season or a holiday seldom does.
    """
    lower = pl.min_horizontal(_ENERGY_RATIO, _PEAK_RATIO)
    higher = pl.max_horizontal(_ENERGY_RATIO, _PEAK_RATIO)

    def both_moved(factor: float) -> pl.Expr:
        return _has_risen(lower, factor) | _has_fallen(higher, factor)

    moved_alike = both_moved(limit**0.75) & (higher < lower * _MAX_RATIO_SPREAD)
    both_moved_far = both_moved(limit**2)
    return _has_moved(_MEAN_RATIO, limit) & (moved_alike | both_moved_far)


def _is_frozen() -> pl.Expr:
    """Return whether the whole month has one value, although the baseline's load varied.

    The daily energy must have changed too, as that of a truly steady load would not.
    """
    varied = _baseline("measured_kwh") < 0.9 * _baseline("peak_kw") * 24 * _baseline("days")
    has_one_value = pl.col("top") == pl.col("bottom")
    energy_changed = (_ENERGY_RATIO - 1).abs() > 0.01
    return has_one_value & varied & energy_changed


def _has_reactive_shift(name: str, limit: float, least_kvarh: float) -> pl.Expr:
    """Return whether a reactive energy's ratio to the kWh moved, and not only as the kWh did."""
    share, share_then = pl.col(name) / _KWH, _baseline(name) / _baseline("measured_kwh")
    return pl.all_horizontal(
        _has_moved(share / share_then, limit),
        _has_moved(_daily_ratio(name), limit**0.5),
        (share - share_then).abs() > _REACTIVE_SHARE,
        pl.max_horizontal(name, _baseline(name)) > least_kvarh,
        _KWH > 0,
        ~MAY_IDLE,
    )


def _has_moved(ratio: pl.Expr, limit: float | pl.Expr) -> pl.Expr:
    """Return whether a ratio to the baseline rose or fell by more than `limit` times."""
    return _has_risen(ratio, limit) | _has_fallen(ratio, limit)


def _has_risen(ratio: pl.Expr, limit: float | pl.Expr) -> pl.Expr:
    """Return whether a ratio is above `limit`, allowing for a rough comparison and a higher RK."""
    return ratio > limit * _LEEWAY * _RK_RATIO.clip(lower_bound=1)


def _has_fallen(ratio: pl.Expr, limit: float | pl.Expr) -> pl.Expr:
    """Return whether a ratio is below 1 / `limit`, allowing for a rough comparison and a lower RK.

    An off-season, or less than a week of data, may fall by any amount.
    """
    return (ratio < _RK_RATIO.clip(upper_bound=1) / (limit * _LEEWAY)) & ~_MAY_FALL
