"""The RK that is billed, which a trial or a waiver sets in place of the contract's."""

import polars as pl

from tariffs.book import Book

_RK, _PEAK = pl.col("rk_kw"), pl.col("peak_kw")


def with_billed_rk(spans: pl.DataFrame, book: Book) -> pl.DataFrame:
    """The kW that `capacity` charges for, and the type that prices them."""
    overran = (pl.col("rk_overrun_kw") > 0) | (pl.col("mrk_overrun_kw") > 0)
    trial = pl.col("trial")
    peak_instead = (
        pl.col("overrun_waived") & book.has("overruns.waiver_bills_peak") & overran & ~trial
    )
    by_kw = book.has("reserved") | (book.has("per_kw") & pl.col("contract_rk_kw").is_not_null())
    return spans.with_columns(
        peak_billed=peak_instead,
        billed_rk_kw=pl.when(trial)
        .then("trial_rk_kw")
        .when(peak_instead)
        .then(_PEAK)
        .when(by_kw)
        .then(_RK),
        rk_type=pl.when(trial)
        .then(book.term("trial.priced_at"))
        .when(peak_instead)
        .then(pl.lit("1m"))
        .otherwise("rk_type"),
        feeder_idle=pl.col("backup_for").is_not_null()
        & ((pl.col("measured_kwh") == 0) | pl.col("switched_by_operator")),
    )
