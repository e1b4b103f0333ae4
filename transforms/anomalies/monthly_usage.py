"""What each customer took through an interval meter in a month."""

import polars as pl

from transforms.common.money import as_float
from transforms.contracts.periods import ACCOUNT
from transforms.contracts.spans import DAYS

ENERGIES = ("measured_kwh", "inductive_kvarh", "capacitive_kvarh")
_FLAGS = ("trial", "seasonal")
# An export this many times below the peak is a braking motor's, and makes no producer.
_STRAY_EXPORT = 20

MAY_IDLE = pl.col("standby") | pl.col("exports") | pl.col("seasonal")
"""Taking nothing is in the nature of a feeder, a producer and an off-season."""


def usage_of(spans: pl.LazyFrame, by: list[str], *more: pl.Expr) -> pl.DataFrame:
    """One row per point and customer, from measured spans or from a ledger's determinants."""
    return (
        spans.with_columns(days=DAYS)
        .group_by(*ACCOUNT, *by)
        .agg(
            pl.col("days", *ENERGIES).sum(),
            pl.col("peak_kw", "rk_kw").max(),
            pl.col(_FLAGS).any(),
            *more,
            inductive_measured=pl.col("inductive_kvarh").count() > 0,
        )
        .with_columns(as_float(pl.col(pl.Decimal)))
        .collect()
    )


def usage_now(spans: pl.DataFrame) -> pl.DataFrame:
    """Adds what the contract says to expect. An `account` has the number of its first span."""
    exports = (pl.col("export_mrk_kw") > 0) | (
        pl.col("export_peak_kw") * _STRAY_EXPORT > pl.col("peak_kw")
    )
    chosen_rk = (
        pl.col("reserves")
        & pl.col("rk_source").is_in(["agreed", "rolled_over"])
        & pl.col("traction_group").is_null()
        & (pl.col("rk_kw") > pl.col("minimum_rk_kw").ceil())
    )
    return usage_of(
        spans.lazy()
        .filter(metering="interval")
        .with_columns(
            exports=exports.fill_null(False),
            standby=pl.col("backup_for").is_not_null() | pl.col("producer_own_use"),
            chosen_rk=chosen_rk,
        ),
        [],
        pl.col("span").min().alias("account"),
        pl.col("exports", "standby", "chosen_rk", "reserves").any(),
        pl.col("assessed", "pays_capacitive").any(),
    )
