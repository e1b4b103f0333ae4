"""Finds the band of cos φ that a span's tg φ falls in, and that band's surcharge.

The first of these that applies picks the band in the decision's table:

1. An agreed cos φ picks the band with that cos φ, whatever was measured.
2. Inductive kvarh with no kWh fall in the top band.
3. Otherwise it is the band whose range holds tg φ. Below the first band there is no surcharge.

Example, from decision 0108/2018/E: a tg φ of 0.400 lies in the band from 0.380 to 0.410, so cos φ
is 0.93 and the surcharge is 2.26 %.
"""

import polars as pl

from schemas.dtypes import EXACT
from tariffs.book import Book
from tariffs.decision import TG_PHI_STEP
from transforms.common.lookup import with_band
from transforms.common.money import exact
from transforms.determinants.tg_phi import BEYOND_ANY_BAND, TG_PHI_KVARH, TG_PHI_KWH

_TG_PHI = pl.col("tg_phi")


def with_cos_phi_band(spans: pl.DataFrame, book: Book) -> pl.DataFrame:
    """Add the band's `band_from`, `band_to`, `cos_phi` and `surcharge_percent` to each span.

    Also add `tg_phi_limit`, the highest tg φ with no surcharge. All are null where tg φ wasn't
    assessed or measured.
    """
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
        .when(TG_PHI_KWH == 0, TG_PHI_KVARH > 0).then(BEYOND_ANY_BAND)
        .otherwise(_TG_PHI)
    )  # fmt: skip
    # Outside the table cos φ is only shown and never priced, so a float may compute it.
    computed_cos_phi = (
        (1 / (1 + _TG_PHI.cast(pl.Float64) ** 2).sqrt()).cast(pl.Decimal(3, 2)).cast(EXACT)
    )
    banded = (
        spans.filter(TG_PHI_KWH.is_not_null())
        .select("span", "decision", agreed, _TG_PHI, TG_PHI_KVARH, TG_PHI_KWH)
        .join(limits, on="decision")
        .pipe(with_band, by_cos_phi, ["decision"], agreed, "agreed_row", "at_or_below")
        .pipe(with_band, bands, ["decision"], tg_phi, "band_from", "at_or_below")
        .with_columns(
            percent.fill_null(0), cos_phi=pl.coalesce("cos_phi", agreed, computed_cos_phi)
        )
        .select("span", "tg_phi_limit", "band_from", "band_to", "cos_phi", percent)
    )
    return spans.join(banded, on="span", how="left", maintain_order="left")
