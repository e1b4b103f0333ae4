"""Works out a period's terms at NN: the amperes that are priced, their band, MRK and RK."""

from decimal import Context, Decimal

import polars as pl

from tariffs.book import Book
from transforms.common.lookup import with_band
from transforms.common.money import divide_or_null, exact, rounded_to

_ROOT_OF_THREE = Context(prec=26).sqrt(3)
_NO_LIMIT = 2**31 - 1
_AMPERES = pl.col("amperes")
_ONE_PHASE, _PRICED_ONE_PHASE = pl.col("phases") == 1, pl.col("priced_phases") == 1


def kw_per_ampere(
    one_phase: pl.Expr,
    *,
    one_phase_kv: pl.Expr,
    three_phase_kv: pl.Expr,
    cos_phi: pl.Expr,
    root_of_three: Decimal = _ROOT_OF_THREE,
) -> pl.Expr:
    """Return the kW that one ampere of a breaker carries: kV × cos φ, times √3 for three phases.

    At 0.4 kV and a cos φ of 0.95 that is 0.658 kW, so a 3 × 25 A breaker carries 16.5 kW.
    """
    kv = pl.when(one_phase).then(one_phase_kv).otherwise(exact(root_of_three) * three_phase_kv)
    return kv * cos_phi


def is_priced_by_amperes(book: Book) -> pl.Expr:
    """Return whether the rate prices capacity by the breaker's band or per ampere."""
    return book.has("breaker") | book.has("per_ampere")


def is_priced_per_kw(book: Book) -> pl.Expr:
    """Return whether the contract agrees an RK in kW, and the rate has a price for it."""
    return book.has("per_kw") & pl.col("contract_rk_kw").is_not_null()


def price_above_bands(book: Book) -> tuple[pl.Expr, pl.Expr]:
    """Return the amperes that a breaker above the last band pays for, and the price of each."""
    one_phase = pl.when(_PRICED_ONE_PHASE)
    amperes = one_phase.then(_AMPERES / book.term("breaker.one_phase_divisor")).fill_null(_AMPERES)
    price = one_phase.then(book.term("breaker.one_phase_per_ampere"))
    return amperes.ceil(), price.fill_null(book.term("breaker.per_ampere_above"))


def with_breaker(periods: pl.DataFrame, book: Book) -> pl.DataFrame:
    """Add the `amperes` and `priced_phases` that a period pays for, and their `band_price`.

    Also add `kw_per_ampere`, `mrk_priced`, `breaker_assumed`, `break_point_kwh` and
    `break_point_clause`. If the rate has a break point, `rate_index` becomes the chosen rate's.
    """
    conversion = kw_per_ampere(
        _ONE_PHASE,
        one_phase_kv=book.term("conversion.one_phase_kv"),
        three_phase_kv=book.term("conversion.three_phase_kv"),
        cos_phi=book.term("conversion.cos_phi"),
    )
    banded = (
        periods.with_columns(kw_per_ampere=conversion)
        .with_columns(
            amperes=_priced_amperes(book),
            priced_phases="phases",
            break_point_clause=book.term("break_points.clause"),
        )
        .pipe(_with_band_price, book)
        .pipe(_with_assumed_breaker, book)
        .with_columns(break_point_kwh="break_point")
    )
    if banded["break_point"].count():
        banded = _with_band_price(_choose_break_point_rate(banded, book), book)
    return banded.select(pl.exclude("band_price", "break_point"), "band_price")


def with_nn_limits(periods: pl.DataFrame, book: Book) -> pl.DataFrame:
    """Add `mrk_kw`, `rk_kw` and `rk_source` by the rules of NN.

    MRK is the contract's, or else the breaker in kW. RK is the agreed one, or else equals MRK.
    """

    def to_kw(amperes: str) -> pl.Expr:
        kw = pl.col(amperes) * pl.col("kw_per_ampere")
        return rounded_to(kw, book.term("conversion.decimals"))

    agreed = pl.coalesce("contract_rk_kw", to_kw("rk_a"))
    return periods.with_columns(
        mrk_kw=pl.coalesce("contract_mrk_kw", to_kw("breaker_a")),
    ).with_columns(
        rk_kw=pl.coalesce(agreed, "mrk_kw"),
        rk_source=pl.when(agreed.is_null()).then(pl.lit("mrk")).otherwise(pl.lit("agreed")),
    )


def _priced_amperes(book: Book) -> pl.Expr:
    """Return the amperes that are priced: the agreed RK's, else the breaker's, else MRK's."""

    def to_amperes(kw: str) -> pl.Expr:
        return divide_or_null(pl.col(kw), pl.col("kw_per_ampere")).ceil()

    amperes = pl.coalesce(
        "rk_a",
        to_amperes("contract_rk_kw"),
        "breaker_a",
        pl.when(book.has("no_breaker")).then(to_amperes("contract_mrk_kw")),
    )
    return pl.when(is_priced_by_amperes(book) & ~is_priced_per_kw(book)).then(amperes)


def _with_assumed_breaker(periods: pl.DataFrame, book: Book) -> pl.DataFrame:
    """Price a period with no breaker and no RK by the dearer of MRK and the assumed breaker.

    `mrk_priced` and `breaker_assumed` say which it was. On a tie it is the assumed breaker.
    """
    unknown = book.has("no_breaker") & pl.coalesce("breaker_a", "rk_a", "contract_rk_kw").is_null()
    if not periods.select(unknown.any()).item():
        return periods.with_columns(mrk_priced=False, breaker_assumed=False)
    amperes, price = price_above_bands(book)
    per_ampere = _AMPERES * pl.col("priced_phases") * book.term("per_ampere.price")
    monthly_price = pl.coalesce("band_price", amperes * price, per_ampere)

    def assume_breaker(where: pl.Expr, rows: pl.DataFrame) -> pl.DataFrame:
        """Give the rows that meet `where` the assumed three-phase breaker and its band."""
        return rows.with_columns(
            amperes=pl.when(where).then(book.term("no_breaker.amperes")).otherwise(_AMPERES),
            priced_phases=pl.when(where).then(3).otherwise("phases"),
        ).pipe(_with_band_price, book)

    assumed_price = assume_breaker(unknown, periods).select(monthly_price).to_series()
    dearer = (monthly_price > assumed_price).fill_null(False)
    flagged = periods.with_columns(mrk_priced=unknown & dearer, breaker_assumed=unknown & ~dearer)
    return assume_breaker(pl.col("breaker_assumed"), flagged)


def _with_band_price(periods: pl.DataFrame, book: Book) -> pl.DataFrame:
    """Add the `band_price` and `break_point` of the band that the amperes fall in.

    `band_price` is null where the breaker is above the last band, and so pays per ampere.
    """
    small_one_phase = pl.when(_AMPERES.ceil() <= book.term("breaker.one_phase_up_to")).then(0)
    one_phase = pl.coalesce(small_one_phase, _AMPERES / book.term("breaker.one_phase_divisor"))
    as_three_phase = pl.when(_PRICED_ONE_PHASE).then(one_phase).otherwise(_AMPERES).ceil()
    bands = book.breaker_bands.with_columns(pl.col("up_to").fill_null(_NO_LIMIT))
    unbanded = periods.drop("band_price", "break_point", strict=False)
    return with_band(unbanded, bands, ["rate_index"], as_three_phase, "up_to", "at_or_above").drop(
        "up_to"
    )


def _choose_break_point_rate(periods: pl.DataFrame, book: Book) -> pl.DataFrame:
    """Set `rate_index` to the high or the low rate of a break point, by the `annual_kwh`."""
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
