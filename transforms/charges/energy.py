"""The charges on billed energy: distribution, losses, supply and the levies."""

from collections.abc import Iterator

import polars as pl

from schemas.names import LEVY_ITEMS, Item
from tariffs.book import Book
from transforms.charges.line import line, priced
from transforms.common.money import exact

_BILLED = pl.col("billed_kwh")
_NOT_FOR_PRODUCERS = (Item.SYSTEM_SERVICES, Item.SYSTEM_OPERATION)


def energy_lines(spans: pl.LazyFrame, book: Book) -> Iterator[pl.LazyFrame]:
    """A two-band rate bills VT and NT apart; any other, one line. Losses are on all energy."""
    energies = {
        Item.DISTRIBUTION: _BILLED,
        Item.DISTRIBUTION_VT: pl.col("vt_kwh"),
        Item.DISTRIBUTION_NT: pl.col("nt_kwh"),
        Item.LOSSES: _BILLED,
    }
    for item, kwh in energies.items():
        yield line(spans.filter(book.has(item)), item, **priced(book, item, kwh))


def supply_line(spans: pl.LazyFrame) -> pl.LazyFrame:
    """Billed MWh × the contract's price, where the operator also sells the electricity."""
    return line(
        spans.filter(pl.col("supply_per_mwh") > 0),
        Item.SUPPLY,
        quantity=_BILLED * exact("0.001"),
        unit=pl.lit("MWh"),
        unit_price=pl.col("supply_per_mwh"),
        clause=pl.lit("contracts"),
    )


def levy_lines(spans: pl.LazyFrame) -> Iterator[pl.LazyFrame]:
    """Billed MWh × each levy. Local generation is free of system services."""
    for item in LEVY_ITEMS:
        price, exempt = pl.col(f"{item}_price"), pl.col("local_generation_kwh").fill_null(0)
        kwh = _BILLED - exempt if item == Item.SYSTEM_SERVICES else _BILLED
        paying = spans.filter(~pl.col("producer_own_use")) if item in _NOT_FOR_PRODUCERS else spans
        yield line(
            paying.filter(price > 0),
            item,
            quantity=kwh * exact("0.001"),
            unit=pl.lit("MWh"),
            unit_price=price,
            clause=pl.col(f"{item}_clause"),
        )
