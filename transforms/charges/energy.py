"""Prices the charges on billed energy: distribution, losses, supply and the levies."""

from collections.abc import Iterator

import polars as pl

from schemas.names import LEVY_ITEMS, Item
from tariffs.book import Book
from transforms.charges.line import charge_at_term_price, make_lines
from transforms.common.money import exact

_BILLED = pl.col("billed_kwh")
_NOT_FOR_PRODUCERS = (Item.SYSTEM_SERVICES, Item.SYSTEM_OPERATION)
_EXEMPT_KWH = {
    Item.SUPPLY: ["shared_kwh"],
    Item.SYSTEM_SERVICES: ["local_generation_kwh", "stored_kwh"],
    Item.SYSTEM_OPERATION: ["stored_kwh"],
}


def price_distribution(spans: pl.LazyFrame, book: Book) -> Iterator[pl.LazyFrame]:
    """Yield the lines for distribution and for the network's losses.

    A rate with two bands bills distribution in VT and NT separately. Losses are on all energy.
    """
    energies = {
        Item.DISTRIBUTION: _BILLED,
        Item.DISTRIBUTION_VT: pl.col("vt_kwh"),
        Item.DISTRIBUTION_NT: pl.col("nt_kwh"),
        Item.LOSSES: _BILLED,
    }
    for item, kwh in energies.items():
        yield make_lines(
            spans.filter(book.has(item)), item, **charge_at_term_price(book, item, kwh)
        )


def price_supply(spans: pl.LazyFrame) -> pl.LazyFrame:
    """Return the lines for electricity that the operator also sells: MWh × the contract's price."""
    return make_lines(
        spans.filter(pl.col("supply_per_mwh") > 0),
        Item.SUPPLY,
        quantity=_compute_payable_mwh(Item.SUPPLY),
        unit=pl.lit("MWh"),
        unit_price=pl.col("supply_per_mwh"),
        clause=pl.lit("contracts"),
    )


def price_levies(spans: pl.LazyFrame) -> Iterator[pl.LazyFrame]:
    """Yield the lines of each levy: billed MWh × its price.

    A producer's own use is exempt from both system services and system operation.
    """
    for item in LEVY_ITEMS:
        price = pl.col(f"{item}_price")
        paying = spans.filter(~pl.col("producer_own_use")) if item in _NOT_FOR_PRODUCERS else spans
        yield make_lines(
            paying.filter(price > 0),
            item,
            quantity=_compute_payable_mwh(item),
            unit=pl.lit("MWh"),
            unit_price=price,
            clause=pl.col(f"{item}_clause"),
        )


def _compute_payable_mwh(item: Item) -> pl.Expr:
    """Return the billed energy in MWh, less what the month's events exempt from this item."""
    kwh = _BILLED
    for exempt in _EXEMPT_KWH.get(item, []):
        kwh -= pl.col(exempt).fill_null(0)
    return kwh * exact("0.001")
