"""At NN: the amperes that are priced, their band, and MRK and RK in kW."""

from decimal import Context

import polars as pl

from tariffs.book import Book
from transforms.common.lookup import with_band
from transforms.common.money import divide_or_null, exact, rounded_to

_ROOT_OF_THREE = exact(Context(prec=26).sqrt(3))
_NO_LIMIT = 2**31 - 1
_AMPERES = pl.col("amperes")
_ONE_PHASE, _PRICED_ONE_PHASE = pl.col("phases") == 1, pl.col("priced_phases") == 1


def kw_per_ampere(book: Book) -> pl.Expr:
    three_phase = _ROOT_OF_THREE * book.term("conversion.three_phase_kv")
    kv = pl.when(_ONE_PHASE).then(book.term("conversion.one_phase_kv")).otherwise(three_phase)
    return kv * book.term("conversion.cos_phi")


def priced_by_amperes(book: Book) -> pl.Expr:
    return book.has("breaker") | book.has("per_ampere")


def priced_per_kw(book: Book) -> pl.Expr:
    return book.has("per_kw") & pl.col("contract_rk_kw").is_not_null()


def beyond_bands(book: Book) -> tuple[pl.Expr, pl.Expr]:
    """The amperes that a breaker above the last band pays for, and the price of each."""
    one_phase = pl.when(_PRICED_ONE_PHASE)
    amperes = one_phase.then(_AMPERES / book.term("breaker.one_phase_divisor")).fill_null(_AMPERES)
    price = one_phase.then(book.term("breaker.one_phase_per_ampere"))
    return amperes.ceil(), price.fill_null(book.term("breaker.per_ampere_above"))


def with_breaker(periods: pl.DataFrame, book: Book) -> pl.DataFrame:
    """Adds the `amperes` that are priced and `band_price`, and settles a break point's rate."""
    banded = (
        periods.with_columns(kw_per_ampere=kw_per_ampere(book))
        .with_columns(
            amperes=_amperes(book),
            priced_phases="phases",
            break_point_clause=book.term("break_points.clause"),
        )
        .pipe(_with_band_price, book)
        .pipe(_at_least_the_assumed_breaker, book)
        .with_columns(break_point_kwh="break_point")
    )
    if banded["break_point"].count():
        banded = _with_band_price(_past_break_points(banded, book), book)
    return banded.select(pl.exclude("band_price", "break_point"), "band_price")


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
        return divide_or_null(pl.col(kw), pl.col("kw_per_ampere")).ceil()

    amperes = pl.coalesce(
        "rk_a",
        converted("contract_rk_kw"),
        "breaker_a",
        pl.when(book.has("no_breaker")).then(converted("contract_mrk_kw")),
    )
    return pl.when(priced_by_amperes(book) & ~priced_per_kw(book)).then(amperes)


def _at_least_the_assumed_breaker(periods: pl.DataFrame, book: Book) -> pl.DataFrame:
    """With no breaker and no RK on record, MRK's amperes are priced only if they are dearer."""
    unknown = book.has("no_breaker") & pl.coalesce("breaker_a", "rk_a", "contract_rk_kw").is_null()
    if not periods.select(unknown.any()).item():
        return periods.with_columns(mrk_priced=False, breaker_assumed=False)
    amperes, price = beyond_bands(book)
    per_ampere = _AMPERES * pl.col("priced_phases") * book.term("per_ampere.price")
    monthly = pl.coalesce("band_price", amperes * price, per_ampere)

    def assuming(where: pl.Expr, rows: pl.DataFrame) -> pl.DataFrame:
        return rows.with_columns(
            amperes=pl.when(where).then(book.term("no_breaker.amperes")).otherwise(_AMPERES),
            priced_phases=pl.when(where).then(3).otherwise("phases"),
        ).pipe(_with_band_price, book)

    least = assuming(unknown, periods).select(monthly).to_series()
    dearer = (monthly > least).fill_null(False)
    judged = periods.with_columns(mrk_priced=unknown & dearer, breaker_assumed=unknown & ~dearer)
    return assuming(pl.col("breaker_assumed"), judged)


def _with_band_price(periods: pl.DataFrame, book: Book) -> pl.DataFrame:
    """`band_price` is null where the breaker is beyond the bands and pays per ampere."""
    small_one_phase = pl.when(_AMPERES.ceil() <= book.term("breaker.one_phase_up_to")).then(0)
    one_phase = pl.coalesce(small_one_phase, _AMPERES / book.term("breaker.one_phase_divisor"))
    as_three_phase = pl.when(_PRICED_ONE_PHASE).then(one_phase).otherwise(_AMPERES).ceil()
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
