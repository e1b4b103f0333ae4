"""Prices the monthly charges: `capacity` or `export_capacity`, and `reserved_transformer`.

1. A rate prices capacity in one way: by RK, per agreed kW, by the breaker's band, per ampere, by
   installed watts, or at a flat price.
2. A producer whose export RK is the higher pays `export_capacity` in its place.
3. A producer's own use pays nothing for the capacity of its offtake.
4. A part of a month pays its share.

Example: an RK of 400 kW at 5 € per kW costs 2,000 € a month, or 1,000 € for a share of 15 / 30.

Each `_charge_*` function returns the keyword arguments of `make_lines` for one way of pricing.
"""

from collections.abc import Iterator

import polars as pl

from schemas.names import Item
from tariffs.book import Book
from transforms.charges.line import charge_at_term_price, look_up_rk_price, make_lines
from transforms.common.money import exact, in_unit, percent_of
from transforms.contracts.low_voltage import is_priced_per_kw, price_above_bands
from transforms.determinants.transformer_losses import add_losses

_SHARE = {"numerator": pl.col("share_numerator"), "denominator": pl.col("share_denominator")}
_AMPERES, _BILLED_RK = pl.col("amperes"), pl.col("billed_rk_kw")
_PAYS_EXPORT = pl.col("pays_export")


def price_capacity(spans: pl.LazyFrame, book: Book) -> Iterator[pl.LazyFrame]:
    """Yield the lines of the monthly charges, as one frame for each way of pricing them."""
    paying = spans.filter(~pl.col("producer_own_use"))
    ways_of_pricing = [
        (book.has("reserved"), _charge_by_rk(book)),
        (is_priced_per_kw(book), charge_at_term_price(book, "per_kw", _BILLED_RK)),
        (book.has("breaker") & ~is_priced_per_kw(book), _charge_by_breaker(book)),
        (book.has("per_ampere") & ~is_priced_per_kw(book), _charge_per_ampere(book)),
        (book.has("per_installed"), _charge_by_installed_watts(book)),
        (book.has("flat"), _charge_flat(book)),
    ]
    for applies, charge in ways_of_pricing:
        yield make_lines(paying.filter(applies, ~_PAYS_EXPORT), Item.CAPACITY, **charge, **_SHARE)
    export = charge_at_term_price(book, "export_capacity", pl.col("export_rk_kw"))
    yield make_lines(spans.filter(_PAYS_EXPORT), Item.EXPORT_CAPACITY, **export, **_SHARE)
    yield _price_reserved_transformer(paying.filter("operator_substation"), book)


def _charge_by_rk(book: Book) -> dict[str, pl.Expr]:
    """Charge RK × its type's price, raised by transformer losses and reduced for a feeder."""
    unit = book.term("reserved.unit")
    loss_factor = (
        pl.when(book.term("transformer_loss.raises_capacity"))
        .then(add_losses(exact(1)))
        .otherwise(1)
    )
    feeder_percent = pl.col("feeder_percent").fill_null(100)
    clause = (
        pl.when("trial").then(book.term("trial.clause"))
        .when("peak_billed").then(book.term("overruns.waiver_bills_peak.clause"))
        .when(feeder_percent != 100).then(book.term("additional_feeder.clause"))
        .otherwise(book.term("reserved.clause"))
    )  # fmt: skip
    return {
        "quantity": in_unit(_BILLED_RK, unit),
        "unit": unit,
        "unit_price": look_up_rk_price(book, pl.col("rk_type")),
        "factor": percent_of(loss_factor, feeder_percent),
        "clause": clause,
    }


def _charge_by_breaker(book: Book) -> dict[str, pl.Expr]:
    """Charge the price of the breaker's band or, above the last band, each started ampere."""
    in_band = pl.when(pl.col("band_price").is_not_null())
    amperes, per_ampere = price_above_bands(book)
    return {
        "quantity": in_band.then(1).otherwise(amperes),
        "unit": in_band.then(pl.lit("month")).otherwise(pl.lit("A")),
        "unit_price": pl.coalesce("band_price", per_ampere),
        "clause": book.term("breaker.clause"),
    }


def _charge_per_ampere(book: Book) -> dict[str, pl.Expr]:
    """Charge each ampere of each phase."""
    return _charge_per_unit(book, "per_ampere", _AMPERES * pl.col("priced_phases"), pl.lit("A"))


def _charge_by_installed_watts(book: Book) -> dict[str, pl.Expr]:
    """Charge each started block of installed watts."""
    block = book.term("per_installed.watts")
    blocks = (pl.col("installed_w") / block).ceil()
    return _charge_per_unit(book, "per_installed", blocks, pl.format("{} W", block))


def _charge_flat(book: Book) -> dict[str, pl.Expr]:
    """Charge one price for the month."""
    return _charge_per_unit(book, "flat", exact(1), pl.lit("month"))


def _charge_per_unit(book: Book, key: str, quantity: pl.Expr, unit: pl.Expr) -> dict[str, pl.Expr]:
    """Charge a quantity at the price and clause of the rate's term `key`."""
    price, clause = book.term(f"{key}.price"), book.term(f"{key}.clause")
    return {"quantity": quantity, "unit": unit, "unit_price": price, "clause": clause}


def _price_reserved_transformer(spans: pl.LazyFrame, book: Book) -> pl.LazyFrame:
    """Return the lines for using the operator's substation: price × RK / cos φ."""
    charge = charge_at_term_price(book, "reserved_transformer", pl.coalesce("rk_kw", _BILLED_RK))
    return make_lines(
        spans,
        Item.RESERVED_TRANSFORMER,
        **charge | {"unit": charge["unit"].str.replace("VA", "W")},
        numerator=_SHARE["numerator"],
        denominator=_SHARE["denominator"] * book.term("reserved_transformer.cos_phi"),
    )
