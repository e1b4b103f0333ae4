"""The energy that a measured span is billed for."""

import polars as pl

from transforms.determinants.transformer_losses import with_losses


def with_billed_energy(spans: pl.DataFrame) -> pl.DataFrame:
    """Energy is raised by the transformer's losses. Local generation is used up span by span."""
    billed = pl.col("billed_kwh")
    nt = pl.when("two_bands").then(with_losses(pl.col("measured_nt_kwh")))
    spans = spans.with_columns(billed_kwh=with_losses(pl.col("measured_kwh")), nt_kwh=nt)
    generating = spans.filter("local_generation", ~pl.col("producer_own_use"))
    left = pl.col("generated_kwh") - (billed.cum_sum().over("point_id") - billed)
    exempt = generating.select("span", local_generation_kwh=left.clip(0, billed))
    return spans.join(exempt, on="span", how="left", maintain_order="left").with_columns(
        vt_kwh=billed - pl.col("nt_kwh")
    )
