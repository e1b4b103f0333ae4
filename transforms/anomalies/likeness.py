"""Whether a month's usage is unlike an earlier one's, whose columns end in `_then`."""

import polars as pl

from schemas.settings import Thresholds
from transforms.anomalies.usage import MAY_IDLE

WEEK, FORTNIGHT = 7, 14


def then(name: str) -> pl.Expr:
    return pl.col(f"{name}_then")


def _daily(name: str) -> pl.Expr:
    """This month's energy a day, as a multiple of the earlier month's."""
    return (pl.col(name) / _DAYS) / (then(name) / then("days"))


_KWH, _PEAK, _DAYS = pl.col("measured_kwh"), pl.col("peak_kw"), pl.col("days")
ENERGY_RATIO, PEAK_RATIO = _daily("measured_kwh"), _PEAK / then("peak_kw")
SCALE = (ENERGY_RATIO * PEAK_RATIO).sqrt()

# A trial is starting up, a part month may be all workdays, and generation hides a load.
_ROUGH = pl.any_horizontal(
    "trial", then("trial"), "exports", pl.min_horizontal(_DAYS, then("days")) < FORTNIGHT
)
_LEEWAY = pl.when(_ROUGH).then(1.5).otherwise(1)
# At NN no contract marks an off-season, and a heat pump's energy follows the weather.
_SEASONS = pl.when("reserves").then(1).otherwise(4)
_MAY_FALL = pl.col("seasonal") | (_DAYS < WEEK)
# A change that a new RK foretold is no surprise.
_FORETOLD = (pl.col("rk_kw") / then("rk_kw")).clip(0.25, 4).fill_nan(1).fill_null(1)
# How far apart the energy's ratio and the peak's may lie, and still have one cause.
_ALIKE = 2.5
# Reactive energy counts once it has moved by this share of the active energy.
_REACTIVE_SHARE = 0.1


def unlikeness(thresholds: Thresholds) -> dict[str, pl.Expr]:
    """A test for each respect."""
    change = (_KWH - then("measured_kwh") * _DAYS / then("days")).abs()
    matters = (change > thresholds.least_kwh) & ~pl.col("standby")
    alone = _moved(ENERGY_RATIO, thresholds.energy_times * _SEASONS) & ~pl.col("exports")
    high = (_PEAK > thresholds.spike_kw) & _rose(PEAK_RATIO, thresholds.peak_times)
    inductive = pl.all_horizontal("assessed", "inductive_measured", then("inductive_measured"))
    tests = {
        "all_zero": (_KWH == 0) & matters & ~MAY_IDLE & ~_MAY_FALL,
        "all_frozen": (_KWH > 0) & _frozen() & ~MAY_IDLE,
        "odd_energy": (_KWH > 0) & matters & (_scaled(thresholds.scale_times) | alone),
        "odd_peak": high & ~MAY_IDLE,
        "odd_inductive": inductive
        & _reactive("inductive_kvarh", thresholds.inductive_times, thresholds.least_kwh),
        "odd_capacitive": pl.col("pays_capacitive")
        & _reactive("capacitive_kvarh", thresholds.capacitive_times, thresholds.least_kwh),
    }
    return {name: test.fill_null(False) for name, test in tests.items()}


def _scaled(limit: float) -> pl.Expr:
    """A wrong unit moves the energy and the peak alike. A season or a holiday seldom does."""
    lower = pl.min_horizontal(ENERGY_RATIO, PEAK_RATIO)
    higher = pl.max_horizontal(ENERGY_RATIO, PEAK_RATIO)

    def both(each: float) -> pl.Expr:
        return _rose(lower, each) | _fell(higher, each)

    alike = both(limit**0.75) & (higher < lower * _ALIKE)
    return _moved(SCALE, limit) & (alike | both(limit**2))


def _frozen() -> pl.Expr:
    """Since before the month began. A steady load's energy would not have moved."""
    varied = then("measured_kwh") < 0.9 * then("peak_kw") * 24 * then("days")
    return (pl.col("top") == pl.col("bottom")) & varied & ((ENERGY_RATIO - 1).abs() > 0.01)


def _reactive(name: str, limit: float, least: float) -> pl.Expr:
    """Its share of the active energy moved, and not just because the active energy did."""
    share, share_then = pl.col(name) / _KWH, then(name) / then("measured_kwh")
    return pl.all_horizontal(
        _moved(share / share_then, limit),
        _moved(_daily(name), limit**0.5),
        (share - share_then).abs() > _REACTIVE_SHARE,
        pl.max_horizontal(name, then(name)) > least,
        _KWH > 0,
        ~MAY_IDLE,
    )


def _moved(ratio: pl.Expr, limit: float | pl.Expr) -> pl.Expr:
    return _rose(ratio, limit) | _fell(ratio, limit)


def _rose(ratio: pl.Expr, limit: float | pl.Expr) -> pl.Expr:
    return ratio > limit * _LEEWAY * _FORETOLD.clip(lower_bound=1)


def _fell(ratio: pl.Expr, limit: float | pl.Expr) -> pl.Expr:
    return (ratio < _FORETOLD.clip(upper_bound=1) / (limit * _LEEWAY)) & ~_MAY_FALL
