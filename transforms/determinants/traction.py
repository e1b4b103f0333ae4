"""A traction group orders no RK: it pays for the peak of its members' summed load."""

import polars as pl

from tariffs.book import Book
from transforms.common.money import percent_of
from transforms.contracts.rollover import IN_TRACTION

_GROUP = ("traction_group", "period_from")


def with_group_rk(spans: pl.DataFrame, book: Book) -> pl.DataFrame:
    """The group's RK is at least a share of its summed MRK, and its lowest point id pays."""
    groups = (
        spans.filter(IN_TRACTION)
        .with_columns(group_minimum_percent=book.term("traction_group.mrk_percent"))
        .group_by(_GROUP)
        .agg(
            pl.col("group_minimum_percent").first(),
            group_mrk_kw=pl.col("mrk_kw").sum(),
            group_payer=pl.col("point_id").min(),
        )
    )
    peak = pl.when(IN_TRACTION).then("group_peak_kw")
    minimum = percent_of(pl.col("group_mrk_kw"), pl.col("group_minimum_percent"))
    return spans.join(groups, on=_GROUP, how="left", maintain_order="left").with_columns(
        group_peak_kw=peak, group_rk_kw=pl.max_horizontal(peak, minimum)
    )
