"""An invoice line, which holds all that its amount is computed from."""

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


def line(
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
    """One line per span; none where the amount is 0.00, or a figure is empty."""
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


def priced(book: Book, key: str, kilo: pl.Expr) -> dict[str, pl.Expr]:
    """A quantity in kW, kWh or kvarh, at the price, unit and clause that the rate states."""
    unit = book.term(f"{key}.unit")
    return {
        "quantity": in_unit(kilo, unit),
        "unit": unit,
        "unit_price": book.term(f"{key}.price"),
        "clause": book.term(f"{key}.clause"),
    }


def reserved_price(book: Book, rk_type: pl.Expr) -> pl.Expr:
    return pl.coalesce(
        pl.when(rk_type == name).then(book.term(f"reserved.price_{name}"))
        for name in RK_TERM_MONTHS
    )


def power_price(book: Book, key: str) -> tuple[pl.Expr, pl.Expr]:
    """The price and unit of a term that has its own price, or names an RK type's."""
    of = book.term(f"{key}.of")
    rk_type = pl.when(of == "agreed").then("rk_type").otherwise(of)
    price = pl.coalesce(book.term(f"{key}.price"), reserved_price(book, rk_type))
    return price, pl.coalesce(book.term(f"{key}.unit"), book.term("reserved.unit"))


def total_per_span(lines: pl.DataFrame, items: Iterable[Item], name: str) -> pl.DataFrame:
    chosen = lines.filter(pl.col("item").is_in([item.value for item in items]))
    return chosen.group_by("span").agg(pl.col("amount").sum().cast(EXACT).alias(name))
