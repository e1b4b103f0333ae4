"""Prices measured spans, applying the determinants and charges in the order that they need."""

from collections.abc import Iterable
from dataclasses import dataclass

import polars as pl
from pandera.typing.polars import DataFrame

from schemas.names import OVERRUN_ITEMS
from schemas.spans import CheckedSpans, PricedSpans
from tariffs.book import Book
from transforms.charges.capacity import price_capacity
from transforms.charges.energy import price_distribution, price_levies, price_supply
from transforms.charges.overrun_fines import price_overruns, with_overruns_billed
from transforms.charges.power_factor import price_reactive_energy, with_surcharge_base
from transforms.determinants.billed_energy import with_billed_energy
from transforms.determinants.billed_rk import with_billed_rk, with_feeder_percent
from transforms.determinants.cos_phi_bands import with_cos_phi_band
from transforms.determinants.overruns import with_overruns
from transforms.determinants.peaks import with_judged_peak
from transforms.determinants.producers import with_producer_terms
from transforms.determinants.tg_phi import with_tg_phi
from transforms.determinants.traction import with_group_rk
from transforms.determinants.transformer_losses import with_transformer_kvarh


@dataclass(frozen=True)
class PricedMonth:
    """A month's spans with their invoice lines, and the book that priced them."""

    spans: DataFrame[PricedSpans]
    """One row per span, with every determinant."""
    lines: pl.DataFrame
    """One row per span and item."""
    book: Book


def price_spans(checked: DataFrame[CheckedSpans], book: Book) -> PricedMonth:
    """Add every determinant to measured spans, and compute their invoice lines.

    The reactive charges come last, because the surcharge's base includes other lines.
    """
    spans = (
        with_billed_energy(checked)
        .pipe(with_judged_peak, book)
        .pipe(with_overruns, book)
        .pipe(with_group_rk, book)
        .pipe(with_billed_rk, book)
        .pipe(with_feeder_percent, book)
        .pipe(with_producer_terms, book)
        .pipe(with_transformer_kvarh, book)
        .pipe(with_tg_phi)
        .pipe(with_cos_phi_band, book)
    )
    lazy = spans.lazy()
    lines = _collect_lines(
        [
            *price_capacity(lazy, book),
            *price_distribution(lazy, book),
            *price_overruns(lazy, book),
            price_supply(lazy),
            *price_levies(lazy),
        ]
    )
    spans = with_overruns_billed(spans, lines).pipe(with_surcharge_base, lines, book)
    is_fine = pl.col("item").is_in([item.value for item in OVERRUN_ITEMS])
    fined = pl.col("span").is_in(spans.filter("overruns_billed")["span"].implode())
    reactive = _collect_lines(price_reactive_energy(spans.lazy(), book))
    billed_lines = pl.concat([lines.filter(~is_fine | fined), reactive])
    return PricedMonth(PricedSpans.check(spans), billed_lines, book)


def _collect_lines(lines: Iterable[pl.LazyFrame]) -> pl.DataFrame:
    return pl.concat(lines).collect(engine="in-memory")
