"""A month against the same customer's earlier months: it is doubted if it is like none of them."""

from collections.abc import Iterator, Sequence

import polars as pl

from schemas.findings import Warned
from schemas.settings import Thresholds
from transforms.anomalies.history import MONTHS_BACK, Past, comparable, of_points
from transforms.anomalies.likeness import (
    ENERGY_RATIO,
    FORTNIGHT,
    PEAK_RATIO,
    SCALE,
    WEEK,
    then,
    unlikeness,
)
from transforms.anomalies.usage import ENERGIES, MAY_IDLE, usage_of
from transforms.anomalies.wording import figure, likely_slip, times
from transforms.common.findings import make_findings
from transforms.contracts.periods import ACCOUNT

_COLUMNS = [
    *ACCOUNT, "period_from", "period_to", *ENERGIES, "peak_kw", "rk_kw", "trial", "arrangements",
]  # fmt: skip
_KWH, _PEAK = pl.col("measured_kwh"), pl.col("peak_kw")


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
