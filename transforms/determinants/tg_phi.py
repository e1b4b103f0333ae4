"""tg φ: inductive kvarh, the transformer's among them, over billed kWh."""

from collections.abc import Iterator

import polars as pl

from schemas.findings import Warned
from transforms.common.findings import make_findings
from transforms.common.money import divide_or_null, rounded
from transforms.contracts.periods import ACCOUNT

KVARH, KWH = pl.col("tg_phi_kvarh"), pl.col("tg_phi_kwh")
BEYOND_ANY_BAND = 10**9
_JUDGED = pl.col("assessed") & pl.col("inductive_kvarh").is_not_null()


def with_tg_phi(spans: pl.DataFrame) -> pl.DataFrame:
    """One customer's assessed spans at a point share one tg φ, from their sums."""
    kvarh = pl.col("inductive_kvarh") + pl.col("transformer_kvarh").fill_null(0)
    judged = (
        spans.filter(_JUDGED)
        .select(
            "span",
            tg_phi_kvarh=kvarh.sum().over(ACCOUNT),
            tg_phi_kwh=pl.col("billed_kwh").sum().over(ACCOUNT),
        )
        .with_columns(tg_phi=_tg_phi())
    )
    return spans.join(judged, on="span", how="left", maintain_order="left")


def _tg_phi() -> pl.Expr:
    # A stray millionth of a kWh must not overflow the quotient.
    capped = pl.when(KVARH / BEYOND_ANY_BAND > KWH).then(KVARH / BEYOND_ANY_BAND).otherwise(KWH)
    return pl.when(KWH > 0).then(rounded(divide_or_null(KVARH, capped), 3))


def tg_phi_findings(spans: pl.DataFrame) -> Iterator[pl.DataFrame]:
    yield make_findings(
        spans.filter("assessed", ~_JUDGED),
        Warned.TG_PHI_UNMEASURED,
        "tg φ is unmeasured from {period_from} to {period_to}, as `inductive_kvarh` is empty, so "
        "no surcharge is billed. Supply it if it was measured.",
    )
    yield make_findings(
        spans.filter(KWH == 0, KVARH > 0),
        Warned.REACTIVE_WITHOUT_ACTIVE,
        "From {period_from} there are {tg_phi_kvarh} kvarh but no kWh, which falls in the top band "
        "of tg φ. Check the meter.",
    )
