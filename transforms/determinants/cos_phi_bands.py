"""The band of cos φ that a tg φ falls in, and its surcharge."""

import polars as pl

from schemas.dtypes import EXACT
from tariffs.book import Book
from tariffs.decision import TG_PHI_STEP
from transforms.common.lookup import with_band
from transforms.common.money import exact
from transforms.determinants.tg_phi import BEYOND_ANY_BAND, KVARH, KWH

_TG_PHI = pl.col("tg_phi")


def with_cos_phi_band(spans: pl.DataFrame, book: Book) -> pl.DataFrame:
    """An agreed cos φ picks its own row. With kvarh but no kWh, the top band applies."""
    bands = book.tg_phi_bands
    agreed, percent = pl.col("agreed_cos_phi"), pl.col("surcharge_percent")
    by_cos_phi = bands.select(
        "decision", agreed_from="band_from", agreed_row=pl.col("cos_phi").fill_null(0)
    )
    limits = bands.group_by("decision").agg(
        tg_phi_limit=pl.col("band_from").filter(percent > 0).min() - exact(TG_PHI_STEP),
        best_cos_phi=pl.col("cos_phi").max(),
    )
    tg_phi = (
        pl.when(agreed > pl.col("best_cos_phi")).then(0)
        .when(agreed.is_not_null()).then("agreed_from")
        .when(KWH == 0, KVARH > 0).then(BEYOND_ANY_BAND)
        .otherwise(_TG_PHI)
    )  # fmt: skip
    # Beyond the table cos φ is only shown, never priced, so a float may work it out.
    computed = (1 / (1 + _TG_PHI.cast(pl.Float64) ** 2).sqrt()).cast(pl.Decimal(3, 2)).cast(EXACT)
    banded = (
        spans.filter(KWH.is_not_null())
        .select("span", "decision", agreed, _TG_PHI, KVARH, KWH)
        .join(limits, on="decision")
        .pipe(with_band, by_cos_phi, ["decision"], agreed, "agreed_row", "at_or_below")
        .pipe(with_band, bands, ["decision"], tg_phi, "band_from", "at_or_below")
        .with_columns(percent.fill_null(0), cos_phi=pl.coalesce("cos_phi", agreed, computed))
        .select("span", "tg_phi_limit", "band_from", "band_to", "cos_phi", percent)
    )
    return spans.join(banded, on="span", how="left", maintain_order="left")
