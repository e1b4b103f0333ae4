"""At NN: the amperes that are priced, their band, and MRK and RK in kW."""

from decimal import Context

import polars as pl

from tariffs.book import Book
from transforms.basics.lookup import with_band
from transforms.basics.money import exact, ratio, rounded_to

_ROOT_OF_THREE = exact(Context(prec=26).sqrt(3))
_NO_LIMIT = 2**31 - 1
_ONE_PHASE = pl.col("phases") == 1


def kw_per_ampere(book: Book) -> pl.Expr:
    three_phase = _ROOT_OF_THREE * book.term("conversion.three_phase_kv")
    kv = pl.when(_ONE_PHASE).then(book.term("conversion.one_phase_kv")).otherwise(three_phase)
    return kv * book.term("conversion.cos_phi")


def priced_by_amperes(book: Book) -> pl.Expr:
    return book.has("breaker") | book.has("per_ampere")


def priced_per_kw(book: Book) -> pl.Expr:
    return book.has("per_kw") & pl.col("contract_rk_kw").is_not_null()


def with_breaker(periods: pl.DataFrame, book: Book) -> pl.DataFrame:
    """Adds `amperes` and `band_price`, and settles a rate that a break point chooses."""
    assumed = (
        book.has("no_breaker") & pl.col("breaker_a").is_null() & pl.col("contract_mrk_kw").is_null()
    )
    periods = periods.with_columns(
        breaker_assumed=assumed,
        phases=pl.when(assumed).then(3).otherwise("phases"),
        breaker_a=pl.when(assumed).then(book.term("no_breaker.amperes")).otherwise("breaker_a"),
    ).with_columns(kw_per_ampere=kw_per_ampere(book))
    banded = _with_band_price(periods.with_columns(amperes=_amperes(book)), book)
    if banded["break_point"].count() == 0:
        return banded
    return _with_band_price(_past_break_points(banded, book), book)


def with_nn_limits(periods: pl.DataFrame, book: Book) -> pl.DataFrame:
    """MRK is the contract's or else the breaker's. RK is the agreed one, or else MRK."""

    def in_kw(amperes: str) -> pl.Expr:
        kw = pl.col(amperes) * pl.col("kw_per_ampere")
        return rounded_to(kw, book.term("conversion.decimals"))

    agreed = pl.coalesce("contract_rk_kw", in_kw("rk_a"))
    return periods.with_columns(
        mrk_kw=pl.coalesce("contract_mrk_kw", in_kw("breaker_a")),
    ).with_columns(
        rk_kw=pl.coalesce(agreed, "mrk_kw"),
        rk_source=pl.when(agreed.is_null()).then(pl.lit("mrk")).otherwise(pl.lit("agreed")),
    )


def _amperes(book: Book) -> pl.Expr:
    def converted(kw: str) -> pl.Expr:
        return ratio(pl.col(kw), pl.col("kw_per_ampere")).ceil()

    amperes = pl.coalesce(
        "rk_a",
        converted("contract_rk_kw"),
        "breaker_a",
        pl.when(book.has("no_breaker")).then(converted("contract_mrk_kw")),
    )
    return pl.when(priced_by_amperes(book) & ~priced_per_kw(book)).then(amperes)


def _with_band_price(periods: pl.DataFrame, book: Book) -> pl.DataFrame:
    """`band_price` is null where the breaker is beyond the bands and pays per ampere."""
    amperes = pl.col("amperes")
    small_one_phase = pl.when(amperes.ceil() <= book.term("breaker.one_phase_up_to")).then(0)
    one_phase = pl.coalesce(small_one_phase, amperes / book.term("breaker.one_phase_divisor"))
    as_three_phase = pl.when(_ONE_PHASE).then(one_phase).otherwise(amperes).ceil()
    bands = book.breaker_bands.with_columns(pl.col("up_to").fill_null(_NO_LIMIT))
    bare = periods.drop("band_price", "break_point", strict=False)
    return with_band(bare, bands, ["rate_index"], as_three_phase, "up_to", "at_or_above").drop(
        "up_to"
    )


def _past_break_points(periods: pl.DataFrame, book: Book) -> pl.DataFrame:
    above = pl.col("annual_kwh") > pl.col("break_point")
    side = (
        pl.when(above)
        .then(book.term("break_points.high"))
        .when(~above)
        .then(book.term("break_points.low"))
    )
    chosen = book.rates.rename({"rate": "chosen", "rate_index": "chosen_index"})
    return (
        periods.with_columns(chosen=side.str.to_uppercase())
        .join(chosen, on=["decision", "chosen"], how="left", maintain_order="left")
        .with_columns(rate_index=pl.coalesce("chosen_index", "rate_index"))
        .drop("chosen", "chosen_index")
    )
