"""Prices measured spans: every charge, in the order in which they depend on each other."""

from collections.abc import Iterable
from dataclasses import dataclass

import polars as pl

from schemas.names import OVERRUN_ITEMS
from tariffs.book import Book
from transforms.charges.capacity import capacity_lines
from transforms.charges.energy import energy_lines, levy_lines, supply_line
from transforms.charges.overruns import overrun_lines, with_fined_span
from transforms.charges.power_factor import reactive_lines, with_base
from transforms.determinants.billed_energy import with_billed_energy
from transforms.determinants.billed_rk import with_billed_rk, with_feeder_percent
from transforms.determinants.cos_phi_bands import with_cos_phi_band
from transforms.determinants.overruns import with_overruns
from transforms.determinants.peaks import with_judged_peak
from transforms.determinants.producers import with_producers_terms
from transforms.determinants.tg_phi import with_tg_phi
from transforms.determinants.traction import with_group_rk
from transforms.determinants.transformer_losses import with_transformer_kvarh


@dataclass(frozen=True)
class Priced:
    spans: pl.DataFrame
    """One row per span, now with every determinant."""
    lines: pl.DataFrame
    """One row per span and item."""
    book: Book


def price(spans: pl.DataFrame, book: Book) -> Priced:
    spans = (
        with_billed_energy(spans)
        .pipe(with_judged_peak, book)
        .pipe(with_overruns, book)
        .pipe(with_group_rk, book)
        .pipe(with_billed_rk, book)
        .pipe(with_feeder_percent, book)
        .pipe(with_producers_terms, book)
        .pipe(with_transformer_kvarh, book)
        .pipe(with_tg_phi)
        .pipe(with_cos_phi_band, book)
    )
    lazy = spans.lazy()
    lines = _collected(
        [
            *capacity_lines(lazy, book),
            *energy_lines(lazy, book),
            *overrun_lines(lazy, book),
            supply_line(lazy),
            *levy_lines(lazy),
        ]
    )
    spans = with_fined_span(spans, lines).pipe(with_base, lines, book)
    is_fine = pl.col("item").is_in([item.value for item in OVERRUN_ITEMS])
    fined = pl.col("span").is_in(spans.filter("overruns_billed")["span"].implode())
    reactive = _collected(reactive_lines(spans.lazy(), book))
    return Priced(spans, pl.concat([lines.filter(~is_fine | fined), reactive]), book)


def _collected(lines: Iterable[pl.LazyFrame]) -> pl.DataFrame:
    return pl.concat(lines).collect(engine="in-memory")
