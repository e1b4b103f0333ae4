"""A month against the same customer's earlier months: it is doubted if it is like none of them."""

from collections.abc import Iterator, Sequence

import polars as pl

from schemas.findings import Warned
from schemas.settings import Thresholds
from transforms.anomalies.history import MONTHS_BACK, Past, comparable, of_points
from transforms.anomalies.message_parts import figure, likely_slip, times
from transforms.anomalies.monthly_usage import ENERGIES, MAY_IDLE, usage_of
from transforms.common.findings import make_findings
from transforms.contracts.periods import ACCOUNT

_COLUMNS = [
    *ACCOUNT, "period_from", "period_to", *ENERGIES, "peak_kw", "rk_kw", "trial", "arrangements",
]  # fmt: skip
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


def proportion_doubts(
    usage: pl.DataFrame, past: Past, thresholds: Thresholds
) -> Iterator[pl.DataFrame]:
    tests = unlikeness(thresholds)
    # Most are like the month before, and need no more of the ledger.
    usual = _paired(usage, past, [1], pl.lit(True)).filter(~pl.any_horizontal(tests.values()))
    others = usage.join(usual, on="account", how="anti")
    if others.is_empty():
        return
    pairs = comparable(_paired(others, past, MONTHS_BACK, of_points(others)), ["account"])
    latest = (
        pairs.with_columns(**tests)
        .with_columns(pl.col(tests).all().over("account"))
        .filter(pl.col("back") == pl.col("back").min().over("account"))
    )
    yield from _unlike_before(latest)
    yield from _with_no_past(others.join(latest, on="account", how="anti"), thresholds)


def _paired(usage: pl.DataFrame, past: Past, back: Sequence[int], where: pl.Expr) -> pl.DataFrame:
    """One row per account and earlier month that can be its measure."""
    rows = past.rows("determinants", (pl.col("metering") == "interval") & where, _COLUMNS, back)
    seasonal = pl.col("arrangements").str.contains("seasonal").fill_null(False)
    before = usage_of(past.trusted(rows).lazy().with_columns(seasonal=seasonal), ["back", "month"])
    return usage.join(before, on=ACCOUNT, suffix="_then").filter(
        then("days") >= WEEK,
        pl.col("seasonal") | ~then("seasonal"),
        (then("peak_kw") > 0) | (_KWH == 0),
    )


def _unlike_before(latest: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Each message sets the month beside the latest that is its measure."""
    figures = {
        "kwh": figure(_KWH),
        "kwh_then": figure(then("measured_kwh")),
        "peak": figure(_PEAK),
        "peak_then": figure(then("peak_kw")),
        "peak_times": times(PEAK_RATIO),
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
        "Every value stands for {peak} kW, where the load of {month} varied: a frozen meter, or a "
        "total spread over the month? Import the true values, or mark these estimated.",
        **figures,
    )
    yield make_findings(
        latest.filter("odd_energy"),
        Warned.DOUBTFUL_ENERGY,
        "The energy a day is {times} × the months before, and the peak {peak_times} × ({kwh} kWh "
        "and {peak} kW; {month} had {kwh_then} and {peak_then}): {cause} Mend the profile of "
        "whichever month is wrong.",
        times=times(ENERGY_RATIO),
        cause=likely_slip(SCALE),
        **figures,
    )
    yield make_findings(
        latest.filter("odd_peak", ~pl.col("odd_energy")),
        Warned.DOUBTFUL_PEAK,
        "The peak of {peak} kW is {peak_times} × the months before ({month} had {peak_then} kW): "
        "error codes, or some days in another unit? Mend the profile.",
        **figures,
    )
    for series in ("inductive", "capacitive"):
        name = f"{series}_kvarh"
        yield make_findings(
            latest.filter(f"odd_{series}", ~pl.col("odd_energy")),
            Warned.DOUBTFUL_REACTIVE,
            f"{{kvarh}} {series} kvarh for {{kwh}} kWh is unlike the months before ({{month}} had "
            "{kvarh_then} for {kwh_then}): kvar read as kvarh or the reverse, swapped columns, or "
            "a change in compensation? Mend the profile.",
            kvarh=figure(pl.col(name)),
            kvarh_then=figure(then(name)),
            **figures,
        )


def _with_no_past(usage: pl.DataFrame, thresholds: Thresholds) -> Iterator[pl.DataFrame]:
    """Until a month can be trusted, the RK that the customer pays for is the only measure."""
    rk = pl.col("rk_kw")
    usage = usage.filter(~MAY_IDLE, pl.col("days") >= FORTNIGHT)
    yield make_findings(
        usage.filter(_KWH == 0),
        Warned.DOUBTFUL_ZEROS,
        "Every value is 0, and no earlier month bears it out: a meter that stopped, or an empty "
        "export? Import the true values.",
    )
    # An RK is often far too high. It is doubted only where another unit would explain it.
    explained = ((_PEAK * it / rk).is_between(0.5, 2) for it in (4, 1000))
    yield make_findings(
        usage.filter(
            _PEAK < rk * thresholds.low_peak_percent / 100,
            pl.any_horizontal(explained),
            "chosen_rk",
            pl.col("still_days") < pl.col("days") / 2,
        ),
        Warned.DOUBTFUL_LOW_PEAK,
        "The peak of {peak} kW is only {times} × the RK of {rk} kW, and no earlier month bears it "
        "out: {cause} Import the profile again in its true unit.",
        peak=figure(_PEAK),
        times=times(_PEAK / rk),
        rk=figure(rk),
        cause=likely_slip(_PEAK / rk / 0.8),
    )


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
