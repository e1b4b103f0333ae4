"""Warns when a point loses its heating rate by taking too much energy in VT during the season."""

from collections.abc import Callable

import polars as pl

from schemas.dtypes import EXACT
from schemas.findings import Warned
from tariffs.book import Book
from transforms.common.findings import concat_findings, make_findings
from transforms.common.money import percent_of
from transforms.common.month import Month
from transforms.contracts.periods import ACCOUNT

_SUMS = pl.col("vt_kwh", "billed_kwh").cast(EXACT).sum()
_TOO_HIGH = pl.col("vt_kwh") > percent_of(pl.col("billed_kwh"), pl.col("percent"))


def check_vt_share(
    month: Month, spans: pl.DataFrame, book: Book, settled: Callable[[Month], pl.DataFrame]
) -> pl.DataFrame:
    """Return a warning for each account that is over its VT share now, and too often this season.

    `settled` returns the determinants of an earlier month. It is only called if some account is
    over its share in this month.
    """
    start, end = book.term("vt_share.season_from"), book.term("vt_share.season_to")
    into_season = (month.number - start) % 12
    over = (
        spans.filter(into_season <= (end - start) % 12)
        .group_by(ACCOUNT)
        .agg(_SUMS, pl.col("rate_index", "decision", "rate").last())
        .with_columns(percent=book.term("vt_share.percent"), into_season=into_season)
        .filter(_TOO_HIGH)
    )
    if over.is_empty():
        return concat_findings([])
    heating_rates = book.rates.filter(book.has("vt_share")).select("decision", "rate")
    months_over = [over.select(ACCOUNT)]
    for months_back in range(1, over.select(pl.col("into_season").max()).item() + 1):
        earlier = settled(month - months_back).join(heating_rates, on=["decision", "rate"])
        watched = over.filter(pl.col("into_season") >= months_back).select(*ACCOUNT, "percent")
        sums = earlier.group_by(ACCOUNT).agg(_SUMS).join(watched, on=ACCOUNT)
        months_over.append(sums.filter(_TOO_HIGH).select(ACCOUNT))
    counted = over.join(pl.concat(months_over).group_by(ACCOUNT).len("count"), on=ACCOUNT)
    return make_findings(
        counted.filter(pl.col("count") >= book.term("vt_share.months")),
        Warned.VT_SHARE_TOO_HIGH,
        "More than {percent} % of the energy fell in VT in {count} months of this season, so "
        "{decision} ({clause}) moves the point from {rate} to {moves_to}. Change the rate.",
        clause=book.term("vt_share.clause"),
        moves_to=book.term("vt_share.moves_to"),
    )
