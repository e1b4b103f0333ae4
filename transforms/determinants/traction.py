"""Computes the RK of a traction group, which orders none and pays for its joint peak.

1. The joint peak is the peak of the members' summed load.
2. The group's RK is that peak, but at least the decision's percentage of the members' summed MRK.
3. The member with the lowest point id pays for it.

Example: two members with an MRK of 5,000 kW each peak jointly at 1,800 kW. At a minimum of 20 %,
the group's RK is 2,000 kW.
"""

import polars as pl

from tariffs.book import Book
from transforms.common.money import percent_of
from transforms.contracts.rollover import IN_TRACTION

_GROUP = ("traction_group", "period_from")


def with_group_rk(spans: pl.DataFrame, book: Book) -> pl.DataFrame:
    """Add `group_rk_kw` to each member's span, and `group_payer`, the point that pays for it.

    Also add the figures behind it: `group_peak_kw`, `group_mrk_kw` and `group_minimum_percent`.
    """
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
