"""Prices reactive energy: the surcharge for a poor cos φ, and capacitive supply.

1. The surcharge is the percentage of the span's cos φ band × a base.
2. The base is the sum of those `BASE_TERMS` that the rate states.
3. Capacitive supply is the capacitive kvarh × their price.
4. A producer with a small offtake pays no surcharge. `power_factor_waived` cancels both charges,
   and `capacitive_waived` only the second.

Example: a base of 2,000 € for capacity and 1,000 € for distribution, in the band of 2.26 %, gives a
surcharge of 67.80 €.
"""

from collections.abc import Iterator

import polars as pl

from schemas.names import DISTRIBUTION_ITEMS, Item
from tariffs.book import Book
from transforms.charges.line import (
    charge_at_term_price,
    look_up_power_price,
    make_lines,
    sum_lines_per_span,
)
from transforms.common.money import exact, in_unit, per_mega, percent_of
from transforms.contracts.periods import ACCOUNT

_PERCENT = pl.col("surcharge_percent")
BASE_TERMS = {
    "capacity": pl.col("base_capacity"),
    "distribution": percent_of(pl.col("base_distribution"), pl.col("base_distribution_percent")),
    "peak": pl.col("base_peak_kw") * pl.col("base_peak_price"),
    "energy": pl.col("billed_kwh") * exact("0.001") * pl.col("base_energy_price"),
    "deduction": -pl.col("billed_kwh") * exact("0.001") * pl.col("base_energy_deduction"),
}


def with_surcharge_base(spans: pl.DataFrame, lines: pl.DataFrame, book: Book) -> pl.DataFrame:
    """Add the `base_*` columns, which `BASE_TERMS` turns into the base of the surcharge.

    They are null where no surcharge is due. Other lines enter the base with their rounded amounts.
    The peak counts once per account: in the assessed span with the highest, the earliest on a tie.
    """

    def per_mwh(term: str) -> pl.Expr:
        return per_mega(
            book.term(f"power_factor.{term}.price"), book.term(f"power_factor.{term}.unit")
        )

    price, unit = look_up_power_price(book, "power_factor.peak")
    highest = book.has("power_factor.peak") & pl.struct(ACCOUNT).is_first_distinct()
    distribution_percent = book.term("power_factor.distribution_percent")
    bases = (
        spans.filter("assessed")
        .select("span", *ACCOUNT, "rate_index", "rk_type", "peak_kw", "small_offtake", _PERCENT)
        .sort("peak_kw", "span", descending=[True, False])
        .with_columns(highest=highest)
        .filter(_PERCENT > 0, ~pl.col("small_offtake"))
        .join(sum_lines_per_span(lines, [Item.CAPACITY], "capacity"), on="span", how="left")
        .join(sum_lines_per_span(lines, DISTRIBUTION_ITEMS, "distribution"), on="span", how="left")
        .select(
            "span",
            base_capacity=pl.when(book.term("power_factor.capacity")).then(
                pl.col("capacity").fill_null(0)
            ),
            base_distribution=pl.when(distribution_percent > 0).then(
                pl.col("distribution").fill_null(0)
            ),
            base_distribution_percent=distribution_percent,
            base_peak_kw=pl.when("highest").then("peak_kw"),
            base_peak_price=pl.when("highest").then(
                in_unit(price, unit) * book.term("power_factor.peak.times")
            ),
            base_energy_price=per_mwh("energy"),
            base_energy_deduction=per_mwh("energy_deduction"),
        )
    )
    return spans.join(bases, on="span", how="left", maintain_order="left")


def price_reactive_energy(spans: pl.LazyFrame, book: Book) -> Iterator[pl.LazyFrame]:
    """Yield the lines of the cos φ surcharge and of capacitive supply, unless they are waived."""
    liable = spans.filter(~pl.col("power_factor_waived"))
    yield make_lines(
        liable.filter(_PERCENT > 0, ~pl.col("small_offtake")),
        Item.POWER_FACTOR,
        quantity=pl.sum_horizontal(BASE_TERMS.values()),
        unit=pl.col("currency"),
        unit_price=_PERCENT * exact("0.01"),
        clause=book.term("power_factor.clause"),
    )
    supplying = liable.filter("pays_capacitive", ~pl.col("capacitive_waived"))
    yield make_lines(
        supplying,
        Item.CAPACITIVE,
        **charge_at_term_price(book, "capacitive", pl.col("capacitive_kvarh")),
    )
