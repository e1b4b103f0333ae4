"""Decides the RK that is billed, and the percentage of it that an additional feeder pays."""

import polars as pl

from tariffs.book import Book
from transforms.contracts.periods import ACCOUNT
from transforms.contracts.rollover import IN_TRACTION


def with_billed_rk(spans: pl.DataFrame, book: Book) -> pl.DataFrame:
    """Add `billed_rk_kw`, the kW that `capacity` charges for, and set the `rk_type` that prices it.

    The first of these that applies is billed:

    1. The group's RK, at the point that pays for a traction group.
    2. The trial's RK, at the type that the decision names.
    3. The peak, at type 1m, if an overrun is waived and the decision bills the peak in its place.
       `peak_billed` marks these spans.
    4. The RK in force, if the rate prices capacity in kW.
    """
    overran = (pl.col("rk_overrun_kw") > 0) | (pl.col("mrk_overrun_kw") > 0)
    trial = pl.col("trial")
    waived = pl.col("overrun_waived") & book.has("overruns.waiver_bills_peak")
    peak_instead = waived & overran & ~trial & ~IN_TRACTION
    by_kw = book.has("reserved") | (book.has("per_kw") & pl.col("contract_rk_kw").is_not_null())
    billed = (
        pl.when(pl.col("point_id") == pl.col("group_payer")).then("group_rk_kw")
        .when(trial).then("trial_rk_kw")
        .when(peak_instead).then("peak_kw")
        .when(by_kw).then("rk_kw")
    )  # fmt: skip
    rk_type = (
        pl.when(trial).then(book.term("trial.priced_at"))
        .when(peak_instead).then(pl.lit("1m"))
        .otherwise("rk_type")
    )  # fmt: skip
    return spans.with_columns(peak_billed=peak_instead, billed_rk_kw=billed, rk_type=rk_type)


def with_feeder_percent(spans: pl.DataFrame, book: Book) -> pl.DataFrame:
    """Add `feeder_idle`, and `feeder_percent`: the share of `capacity` that a feeder pays.

    An additional feeder is idle if its account took no energy in the month, or if it was the
    operator who switched to it.
    """
    feeder = pl.col("backup_for").is_not_null()
    unused = pl.col("measured_kwh").sum().over(ACCOUNT) == 0
    return spans.with_columns(
        feeder_idle=feeder & (unused | pl.col("switched_by_operator"))
    ).with_columns(
        feeder_percent=pl.when("feeder_idle")
        .then(book.term("additional_feeder.idle_percent"))
        .when(feeder)
        .then(book.term("additional_feeder.used_percent"))
    )
