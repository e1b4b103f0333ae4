"""Holds the points whose amounts would overflow the exact arithmetic, which ends at 10¹².

No real bill comes near that. Floats are used here because they can't overflow, and they only
estimate an amount's size.
"""

from collections.abc import Iterator

import polars as pl

from schemas.findings import Held
from schemas.inputs import MAX_INTERVAL_KWH
from schemas.names import DISTRIBUTION_ITEMS, RK_TERM_MONTHS, Item
from tariffs.book import Book
from transforms.common.findings import make_findings
from transforms.common.money import as_float
from transforms.metering.readings import READ_KWH

# The most that a month of intervals can hold. It still fits at the highest levy or supply price.
_MAX_KWH = (31 * 96 + 4) * MAX_INTERVAL_KWH
# Well below 10¹², as an amount is still multiplied by days, a fine's multiple or the surcharge.
_MAX_AMOUNT = 10**9


def check_reading_overflow(due: pl.DataFrame) -> pl.DataFrame:
    """Return a hold for each point whose readings this month add up to too many kWh to bill."""
    sums = due.filter(metering="register").group_by("point_id").agg(kwh=READ_KWH.sum())
    return make_findings(
        sums.filter(pl.col("kwh") > _MAX_KWH),
        Held.AMOUNT_TOO_LARGE,
        "The readings that end this month add up to {kwh} kWh, which is too much to bill. Check "
        "that they are in kWh, and consumption rather than dial values.",
    )


def check_amount_overflow(spans: pl.DataFrame, book: Book) -> Iterator[pl.DataFrame]:
    """Yield holds for spans where a quantity × its highest price in the rate is over a billion."""

    def per_kilo(key: str, price: str = "price") -> pl.Expr:
        """Return the price of term `key` per kWh, kvarh or kW, as a float."""
        mega = book.term(f"{key}.unit").str.starts_with("M")
        return book.term(f"{key}.{price}").cast(pl.Float64) / pl.when(mega).then(1000).otherwise(1)

    by_kwh = (*DISTRIBUTION_ITEMS, Item.LOSSES, "power_factor.energy")
    by_kw = (
        "per_kw", "export_capacity", "reserved_transformer", "overruns.rk", "overruns.mrk",
        "overruns.export", "power_factor.peak",
    )  # fmt: skip
    reserved = [per_kilo("reserved", f"price_{rk_type}") for rk_type in RK_TERM_MONTHS]
    kw = pl.max_horizontal("peak_kw", "mrk_kw", "rk_kw", "export_peak_kw", "export_rk_kw")
    by_count = ("per_ampere.price", "breaker.per_ampere_above", "breaker.one_phase_per_ampere")
    charges = {
        "kWh": (pl.col("measured_kwh"), [per_kilo(key) for key in by_kwh]),
        "kvarh": (pl.col("capacitive_kvarh"), [per_kilo("capacitive")]),
        "kW": (kw, [*reserved, *map(per_kilo, by_kw)]),
        "A": (pl.col("amperes") * 3, [book.term(key).cast(pl.Float64) for key in by_count]),
    }
    for unit, (quantity, prices) in charges.items():
        highest_prices = book.rates.select(pl.max_horizontal(prices)).to_series()
        size = as_float(quantity) * pl.lit(highest_prices).gather("rate_index")
        yield make_findings(
            spans.filter(size > _MAX_AMOUNT),
            Held.AMOUNT_TOO_LARGE,
            f"{{source}}: {{quantity}} {unit} at the prices of rate {{rate}} in {{decision}} come "
            "to over a billion, which is too much to bill. Check the units of the meter's data, "
            "of the contract and of the decision's prices.",
            quantity=quantity,
        )
