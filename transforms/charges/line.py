"""Builds invoice lines. A line keeps every figure that its amount is computed from.

amount = quantity × unit_price × factor × numerator / denominator, rounded to cents
"""

from collections.abc import Iterable

import polars as pl

from schemas.dtypes import EXACT, QUANTITY
from schemas.names import RK_TERM_MONTHS, Item
from tariffs.book import Book
from transforms.common.money import exact, in_unit, round_to_cents

_ONE = exact(1)
AMOUNT = round_to_cents(
    pl.col("quantity").cast(EXACT)
    * (pl.col("unit_price").cast(EXACT) * pl.col("factor").cast(EXACT))
    * pl.col("numerator")
    / pl.col("denominator").cast(EXACT)
)


def make_lines(
    spans: pl.LazyFrame,
    item: Item,
    *,
    quantity: pl.Expr,
    unit: pl.Expr,
    unit_price: pl.Expr,
    clause: pl.Expr,
    factor: pl.Expr = _ONE,
    numerator: pl.Expr = _ONE,
    denominator: pl.Expr = _ONE,
) -> pl.LazyFrame:
    """Return one line of `item` per span, with its `amount`.

    A span gets no line if the amount is 0.00, or if any of its figures is null.
    """
    return (
        spans.select(
            "span",
            item=pl.lit(item.value),
            quantity=quantity.cast(QUANTITY),
            unit=unit,
            unit_price=unit_price.cast(QUANTITY),
            factor=factor,
            numerator=numerator.cast(pl.Int32),
            denominator=denominator.cast(EXACT),
            clause=clause,
        )
        .with_columns(amount=AMOUNT)
        .filter(pl.col("amount") != 0)
    )


def charge_at_term_price(book: Book, key: str, quantity: pl.Expr) -> dict[str, pl.Expr]:
    """Return `make_lines`' arguments for a quantity at the price, unit and clause of term `key`.

    The quantity is in kW, kWh or kvarh, and is converted to the unit of the price.
    """
    unit = book.term(f"{key}.unit")
    return {
        "quantity": in_unit(quantity, unit),
        "unit": unit,
        "unit_price": book.term(f"{key}.price"),
        "clause": book.term(f"{key}.clause"),
    }


def look_up_rk_price(book: Book, rk_type: pl.Expr) -> pl.Expr:
    """Return the rate's monthly price of RK for each row's `rk_type`."""
    return pl.coalesce(
        pl.when(rk_type == name).then(book.term(f"reserved.price_{name}"))
        for name in RK_TERM_MONTHS
    )


def look_up_power_price(book: Book, key: str) -> tuple[pl.Expr, pl.Expr]:
    """Return the price and unit of term `key`: its own, or those of the RK type that it names."""
    priced_as = book.term(f"{key}.of")
    rk_type = pl.when(priced_as == "agreed").then("rk_type").otherwise(priced_as)
    price = pl.coalesce(book.term(f"{key}.price"), look_up_rk_price(book, rk_type))
    return price, pl.coalesce(book.term(f"{key}.unit"), book.term("reserved.unit"))


def sum_lines_per_span(lines: pl.DataFrame, items: Iterable[Item], name: str) -> pl.DataFrame:
    """Return one row per span that has any of `items`, with their total in the column `name`."""
    chosen = lines.filter(pl.col("item").is_in([item.value for item in items]))
    return chosen.group_by("span").agg(pl.col("amount").sum().cast(EXACT).alias(name))
