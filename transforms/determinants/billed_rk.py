"""The RK that is billed, which a trial, a waiver or a group sets in place of the contract's."""

import polars as pl

from tariffs.book import Book
from transforms.contracts.periods import ACCOUNT
from transforms.contracts.rollover import IN_TRACTION


def with_billed_rk(spans: pl.DataFrame, book: Book) -> pl.DataFrame:
    """The kW that `capacity` charges for, and the type that prices them."""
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
    """An additional feeder is idle in a month in which its customer drew nothing by choice."""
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
