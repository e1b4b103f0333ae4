"""A month against the same customer's earlier months: it is doubted if it is like none of them."""

from collections.abc import Iterator, Sequence

import polars as pl

from schemas.findings import Warned
from schemas.settings import Thresholds
from transforms.basics.findings import found
from transforms.contracts.periods import ACCOUNT
from transforms.doubts.past import MONTHS_BACK, Past, comparable, of_points
from transforms.doubts.usage import ENERGIES, MAY_IDLE, usage_of
from transforms.doubts.wording import figure, likely_slip, times

_COLUMNS = [
    *ACCOUNT, "period_from", "period_to", *ENERGIES, "peak_kw", "rk_kw", "trial", "arrangements",
]  # fmt: skip
_WEEK, _FORTNIGHT = 7, 14
# For a trial that is starting up, a part month, and a load that its own generation hides.
_LEEWAY = 1.5
# Reactive energy counts once it has moved by this share of the active energy.
_REACTIVE_SHARE = 0.1


def _then(name: str) -> pl.Expr:
    return pl.col(f"{name}_then")


def _daily(name: str) -> pl.Expr:
    """This month's energy a day, as a multiple of the earlier month's."""
    return (pl.col(name) / pl.col("days")) / (_then(name) / _then("days"))


_KWH, _PEAK = pl.col("measured_kwh"), pl.col("peak_kw")
_ENERGY_RATIO, _PEAK_RATIO = _daily("measured_kwh"), _PEAK / _then("peak_kw")
_SCALE = (_ENERGY_RATIO * _PEAK_RATIO).sqrt()


def proportion_doubts(
    usage: pl.DataFrame, past: Past, thresholds: Thresholds
) -> Iterator[pl.DataFrame]:
    tests = _tests(thresholds)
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
    then = usage_of(past.trusted(rows).lazy().with_columns(seasonal=seasonal), ["back", "month"])
    return usage.join(then, on=ACCOUNT, suffix="_then").filter(
        _then("days") >= _WEEK,
        pl.col("seasonal") | ~_then("seasonal"),
        (_then("peak_kw") > 0) | (_KWH == 0),
    )


def _tests(thresholds: Thresholds) -> dict[str, pl.Expr]:
    """Whether a month is unlike an earlier one, in each respect."""
    days = pl.min_horizontal("days", _then("days"))
    rough = pl.col("trial") | _then("trial") | pl.col("exports") | (days < _FORTNIGHT)
    leeway = pl.when(rough).then(_LEEWAY).otherwise(1)
    may_fall = pl.col("seasonal") | (pl.col("days") < _WEEK)
    # A change that a new RK foretold is no surprise.
    foretold = (pl.col("rk_kw") / _then("rk_kw")).clip(0.25, 4).fill_nan(1).fill_null(1)

    def rose(ratio: pl.Expr, limit: float) -> pl.Expr:
        return ratio > limit * leeway * foretold.clip(lower_bound=1)

    def fell(ratio: pl.Expr, limit: float) -> pl.Expr:
        return (ratio < foretold.clip(upper_bound=1) / (limit * leeway)) & ~may_fall

    def moved(ratio: pl.Expr, limit: float) -> pl.Expr:
        return rose(ratio, limit) | fell(ratio, limit)

    # A wrong unit moves the energy and the peak alike, and a season or a holiday seldom does.
    both = thresholds.scale_times**0.5
    scaled = moved(_SCALE, thresholds.scale_times) & (
        rose(pl.min_horizontal(_ENERGY_RATIO, _PEAK_RATIO), both)
        | fell(pl.max_horizontal(_ENERGY_RATIO, _PEAK_RATIO), both)
    )
    alone = moved(_ENERGY_RATIO, thresholds.energy_times) & ~pl.col("exports")
    change = (_KWH - _then("measured_kwh") * pl.col("days") / _then("days")).abs()
    matters = (change > thresholds.least_kwh) & ~pl.col("standby")
    high_peak = _PEAK > thresholds.spike_kw

    def reactive(name: str, limit: float) -> pl.Expr:
        share, share_then = pl.col(name) / _KWH, _then(name) / _then("measured_kwh")
        return (
            moved(share / share_then, limit)
            & moved(_daily(name), limit**0.5)
            & ((share - share_then).abs() > _REACTIVE_SHARE)
            & (pl.max_horizontal(name, _then(name)) > thresholds.least_kwh)
            & (_KWH > 0)
            & ~MAY_IDLE
        )

    # A meter that froze before the month began. A steady load's energy would not have moved.
    varied = _then("measured_kwh") < 0.9 * _then("peak_kw") * 24 * _then("days")
    frozen = (pl.col("top") == pl.col("bottom")) & varied & ((_ENERGY_RATIO - 1).abs() > 0.01)
    measured = pl.col("inductive_measured") & _then("inductive_measured")
    tests = {
        "all_zero": (_KWH == 0) & matters & ~MAY_IDLE & ~may_fall,
        "all_frozen": (_KWH > 0) & frozen & ~MAY_IDLE,
        "odd_energy": (_KWH > 0) & matters & (scaled | alone),
        "odd_peak": high_peak & ~MAY_IDLE & rose(_PEAK_RATIO, thresholds.peak_times),
        "odd_inductive": pl.col("assessed")
        & measured
        & reactive("inductive_kvarh", thresholds.inductive_times),
        "odd_capacitive": pl.col("pays_capacitive")
        & reactive("capacitive_kvarh", thresholds.capacitive_times),
    }
    return {name: test.fill_null(False) for name, test in tests.items()}


def _unlike_before(latest: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Each message sets the month beside the latest that is its measure."""
    figures = {
        "kwh": figure(_KWH),
        "kwh_then": figure(_then("measured_kwh")),
        "peak": figure(_PEAK),
        "peak_then": figure(_then("peak_kw")),
        "peak_times": times(_PEAK_RATIO),
    }
    yield found(
        latest.filter("all_zero"),
        Warned.DOUBTFUL_ZEROS,
        "Every value is 0, where {month} had {kwh_then} kWh: a meter that stopped, or an empty "
        "export? Import the true values.",
        **figures,
    )
    yield found(
        latest.filter("all_frozen"),
        Warned.DOUBTFUL_FROZEN,
        "Every value stands for {peak} kW, where the load of {month} varied: a frozen meter, or a "
        "total spread over the month? Import the true values, or mark these estimated.",
        **figures,
    )
    yield found(
        latest.filter("odd_energy"),
        Warned.DOUBTFUL_ENERGY,
        "The energy a day is {times} × the months before, and the peak {peak_times} × ({kwh} kWh "
        "and {peak} kW; {month} had {kwh_then} and {peak_then}): {cause} Mend the profile of "
        "whichever month is wrong.",
        times=times(_ENERGY_RATIO),
        cause=likely_slip(_SCALE),
        **figures,
    )
    yield found(
        latest.filter("odd_peak", ~pl.col("odd_energy")),
        Warned.DOUBTFUL_PEAK,
        "The peak of {peak} kW is {peak_times} × the months before ({month} had {peak_then} kW): "
        "error codes, or some days in another unit? Mend the profile.",
        **figures,
    )
    for series in ("inductive", "capacitive"):
        name = f"{series}_kvarh"
        yield found(
            latest.filter(f"odd_{series}", ~pl.col("odd_energy")),
            Warned.DOUBTFUL_REACTIVE,
            f"{{kvarh}} {series} kvarh for {{kwh}} kWh is unlike the months before ({{month}} had "
            "{kvarh_then} for {kwh_then}): kvar read as kvarh or the reverse, swapped columns, or "
            "a change in compensation? Mend the profile.",
            kvarh=figure(pl.col(name)),
            kvarh_then=figure(_then(name)),
            **figures,
        )


def _with_no_past(usage: pl.DataFrame, thresholds: Thresholds) -> Iterator[pl.DataFrame]:
    """Until a month can be trusted, the RK that the customer pays for is the only measure."""
    rk = pl.col("rk_kw")
    usage = usage.filter("chosen_rk", ~MAY_IDLE, pl.col("days") >= _FORTNIGHT)
    yield found(
        usage.filter(_KWH == 0),
        Warned.DOUBTFUL_ZEROS,
        "Every value is 0, at a point with an RK of {rk} kW: a meter that stopped, or an empty "
        "export? Import the true values.",
        rk=figure(rk),
    )
    # An RK is often far too high. It is doubted only where another unit would explain it.
    explained = ((_PEAK * it / rk).is_between(0.5, 2) for it in (4, 1000))
    yield found(
        usage.filter(
            _PEAK < rk * thresholds.low_peak_percent / 100,
            pl.any_horizontal(explained),
            ~pl.col("lowest_rk"),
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
