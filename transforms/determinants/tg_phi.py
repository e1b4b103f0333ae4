"""Computes tg φ: inductive kvarh divided by billed kWh.

1. Only the spans that are assessed, and whose inductive energy was measured, take part.
2. The transformer's no-load kvarh are added to the measured kvarh.
3. The kvarh and the billed kWh are each summed over the account, so its spans share one tg φ.
4. The quotient is rounded to three decimals. With no kWh there is no tg φ.

Example: 38,000 kvarh measured, 3,840 kvarh of the transformer and 104,000 kWh billed give
41,840 / 104,000 = 0.402.
"""

from collections.abc import Iterator

import polars as pl

from schemas.findings import Warned
from transforms.common.findings import make_findings
from transforms.common.money import divide_or_null, rounded
from transforms.contracts.periods import ACCOUNT

TG_PHI_KVARH, TG_PHI_KWH = pl.col("tg_phi_kvarh"), pl.col("tg_phi_kwh")
BEYOND_ANY_BAND = 10**9
_HAS_TG_PHI = pl.col("assessed") & pl.col("inductive_kvarh").is_not_null()


def with_tg_phi(spans: pl.DataFrame) -> pl.DataFrame:
    """Add `tg_phi`, and the account's sums that it comes from: `tg_phi_kvarh` and `tg_phi_kwh`."""
    kvarh = pl.col("inductive_kvarh") + pl.col("transformer_kvarh").fill_null(0)
    sums = (
        spans.filter(_HAS_TG_PHI)
        .select(
            "span",
            tg_phi_kvarh=kvarh.sum().over(ACCOUNT),
            tg_phi_kwh=pl.col("billed_kwh").sum().over(ACCOUNT),
        )
        .with_columns(tg_phi=_compute_tg_phi())
    )
    return spans.join(sums, on="span", how="left", maintain_order="left")


def _compute_tg_phi() -> pl.Expr:
    """Return kvarh / kWh to three decimals, or null where there are no kWh."""
    # Capping the quotient keeps a stray millionth of a kWh from overflowing it.
    least_kwh = TG_PHI_KVARH / BEYOND_ANY_BAND
    divisor = pl.when(least_kwh > TG_PHI_KWH).then(least_kwh).otherwise(TG_PHI_KWH)
    return pl.when(TG_PHI_KWH > 0).then(rounded(divide_or_null(TG_PHI_KVARH, divisor), 3))


def check_tg_phi(spans: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Yield warnings for assessed spans that have no measured kvarh, or kvarh but no kWh."""
    yield make_findings(
        spans.filter("assessed", ~_HAS_TG_PHI),
        Warned.TG_PHI_UNMEASURED,
        "tg φ is unmeasured from {period_from} to {period_to}, as `inductive_kvarh` is empty, so "
        "no surcharge is billed. Supply it if it was measured.",
    )
    yield make_findings(
        spans.filter(TG_PHI_KWH == 0, TG_PHI_KVARH > 0),
        Warned.REACTIVE_WITHOUT_ACTIVE,
        "From {period_from} there are {tg_phi_kvarh} kvarh but no kWh, which falls in the top band "
        "of tg φ. Check the meter.",
    )
