"""Sums up what each account took through an interval meter in a month."""

import polars as pl

from transforms.common.money import as_float
from transforms.contracts.month_spans import DAYS
from transforms.contracts.periods import ACCOUNT

ENERGIES = ("measured_kwh", "inductive_kvarh", "capacitive_kvarh")
_FLAGS = ("trial", "seasonal")
# An export peak this many times below the peak comes from a braking motor, not from a producer.
_STRAY_EXPORT = 20

MAY_IDLE = pl.col("standby") | pl.col("exports") | pl.col("seasonal")
"""Whether taking no energy is normal, as it is for a feeder, a producer and an off-season."""


def aggregate_usage(spans: pl.LazyFrame, by: list[str], *aggregations: pl.Expr) -> pl.DataFrame:
    """Return one row per account and `by`, with its days, energies, peak and RK, as floats.

    `spans` may be measured spans or a ledger's determinants. `aggregations` add more columns.
    """
    return (
        spans.with_columns(days=DAYS)
        .group_by(*ACCOUNT, *by)
        .agg(
            pl.col("days", *ENERGIES).sum(),
            pl.col("peak_kw", "rk_kw").max(),
            pl.col(_FLAGS).any(),
            *aggregations,
            inductive_measured=pl.col("inductive_kvarh").count() > 0,
        )
        .with_columns(as_float(pl.col(pl.Decimal)))
        .collect()
    )


def aggregate_current_usage(spans: pl.DataFrame) -> pl.DataFrame:
    """Return this month's usage: one row per `account`, which has the number of its first span.

    Flags say what to expect of it, such as `exports`, `standby`, and `chosen_rk` for an RK that the
    customer chose above the minimum.
    """
    exports = (pl.col("export_mrk_kw") > 0) | (
        pl.col("export_peak_kw") * _STRAY_EXPORT > pl.col("peak_kw")
    )
    chosen_rk = (
        pl.col("reserves")
        & pl.col("rk_source").is_in(["agreed", "rolled_over"])
        & pl.col("traction_group").is_null()
        & (pl.col("rk_kw") > pl.col("minimum_rk_kw").ceil())
    )
    return aggregate_usage(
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
