"""The monthly charges: `capacity` or `export_capacity`, and `reserved_transformer`."""

from collections.abc import Iterator

import polars as pl

from schemas.names import Item
from tariffs.book import Book
from transforms.charges.line import line, priced, reserved_price
from transforms.common.money import exact, in_unit, percent_of
from transforms.contracts.low_voltage import beyond_bands, priced_per_kw
from transforms.determinants.transformer_losses import with_losses

_SHARE = {"numerator": pl.col("share_numerator"), "denominator": pl.col("share_denominator")}
_AMPERES, _BILLED_RK = pl.col("amperes"), pl.col("billed_rk_kw")
_PAYS_EXPORT = pl.col("pays_export")


def capacity_lines(spans: pl.LazyFrame, book: Book) -> Iterator[pl.LazyFrame]:
    """A part month pays its share. A producer's own use pays nothing for its offtake."""
    paying = spans.filter(~pl.col("producer_own_use"))
    mechanisms = [
        (book.has("reserved"), _reserved(book)),
        (priced_per_kw(book), priced(book, "per_kw", _BILLED_RK)),
        (book.has("breaker") & ~priced_per_kw(book), _breaker(book)),
        (book.has("per_ampere") & ~priced_per_kw(book), _per_ampere(book)),
        (book.has("per_installed"), _per_installed(book)),
        (book.has("flat"), _flat(book)),
    ]
    for applies, charge in mechanisms:
        yield line(paying.filter(applies, ~_PAYS_EXPORT), Item.CAPACITY, **charge, **_SHARE)
    export = priced(book, "export_capacity", pl.col("export_rk_kw"))
    yield line(spans.filter(_PAYS_EXPORT), Item.EXPORT_CAPACITY, **export, **_SHARE)
    yield _reserved_transformer(paying.filter("operator_substation"), book)


def _reserved(book: Book) -> dict[str, pl.Expr]:
    """RK × its type's price, raised by transformer losses, and cut for an additional feeder."""
    unit = book.term("reserved.unit")
    raised = (
        pl.when(book.term("transformer_loss.raises_capacity"))
        .then(with_losses(exact(1)))
        .otherwise(1)
    )
    feeder = pl.col("feeder_percent").fill_null(100)
    clause = (
        pl.when("trial").then(book.term("trial.clause"))
        .when("peak_billed").then(book.term("overruns.waiver_bills_peak.clause"))
        .when(feeder != 100).then(book.term("additional_feeder.clause"))
        .otherwise(book.term("reserved.clause"))
    )  # fmt: skip
    return {
        "quantity": in_unit(_BILLED_RK, unit),
        "unit": unit,
        "unit_price": reserved_price(book, pl.col("rk_type")),
        "factor": percent_of(raised, feeder),
        "clause": clause,
    }


def _breaker(book: Book) -> dict[str, pl.Expr]:
    """The breaker's band; beyond the bands, a price for each of its amperes, rounded up."""
    in_band = pl.when(pl.col("band_price").is_not_null())
    amperes, per_ampere = beyond_bands(book)
    return {
        "quantity": in_band.then(1).otherwise(amperes),
        "unit": in_band.then(pl.lit("month")).otherwise(pl.lit("A")),
        "unit_price": pl.coalesce("band_price", per_ampere),
        "clause": book.term("breaker.clause"),
    }


def _per_ampere(book: Book) -> dict[str, pl.Expr]:
    """A price for each ampere of each phase."""
    return _counted(book, "per_ampere", _AMPERES * pl.col("priced_phases"), pl.lit("A"))


def _per_installed(book: Book) -> dict[str, pl.Expr]:
    """A price for each started block of watts."""
    block = book.term("per_installed.watts")
    blocks = (pl.col("installed_w") / block).ceil()
    return _counted(book, "per_installed", blocks, pl.format("{} W", block))


def _flat(book: Book) -> dict[str, pl.Expr]:
    return _counted(book, "flat", exact(1), pl.lit("month"))


def _counted(book: Book, key: str, quantity: pl.Expr, unit: pl.Expr) -> dict[str, pl.Expr]:
    price, clause = book.term(f"{key}.price"), book.term(f"{key}.clause")
    return {"quantity": quantity, "unit": unit, "unit_price": price, "clause": clause}


def _reserved_transformer(spans: pl.LazyFrame, book: Book) -> pl.LazyFrame:
    """The price × RK as apparent power: RK / cos φ."""
    charge = priced(book, "reserved_transformer", pl.coalesce("rk_kw", _BILLED_RK))
    return line(
        spans,
        Item.RESERVED_TRANSFORMER,
        **charge | {"unit": charge["unit"].str.replace("VA", "W")},
        numerator=_SHARE["numerator"],
        denominator=_SHARE["denominator"] * book.term("reserved_transformer.cos_phi"),
    )
