"""Computes the energy that a measured span is billed for."""

import polars as pl

from transforms.determinants.transformer_losses import add_losses


def with_billed_energy(spans: pl.DataFrame) -> pl.DataFrame:
    """Add `billed_kwh`, the measured energy plus transformer losses, and `vt_kwh` and `nt_kwh`.

    The last two are null unless the rate has two bands. Also add `local_generation_kwh`, the span's
    part of the point's local generation. The spans use it up in order of time: 150 kWh over two
    spans of 100 kWh gives 100 and 50.
    """
    billed = pl.col("billed_kwh")
    nt = pl.when("two_bands").then(add_losses(pl.col("measured_nt_kwh")))
    spans = spans.with_columns(billed_kwh=add_losses(pl.col("measured_kwh")), nt_kwh=nt)
    generating = spans.filter("local_generation", ~pl.col("producer_own_use"))
    generation_left = pl.col("generated_kwh") - (billed.cum_sum().over("point_id") - billed)
    exempt = generating.select("span", local_generation_kwh=generation_left.clip(0, billed))
    return spans.join(exempt, on="span", how="left", maintain_order="left").with_columns(
        vt_kwh=billed - pl.col("nt_kwh")
    )
