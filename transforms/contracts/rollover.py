"""Works out the RK in force at VN and VVN, where it rolls over from one period to the next."""

import polars as pl

from tariffs.book import Book
from transforms.common.money import percent_of

_RK, _TYPE = pl.col("rk_kw"), pl.col("rk_type")
_CONTRACT_RK = pl.col("contract_rk_kw")
IN_TRACTION = pl.col("traction_group").is_not_null()


def minimum_rk_percent(book: Book) -> pl.Expr:
    """Return the lowest RK that the rate allows, in percent of MRK. It may differ off-season."""
    off_season = pl.when("seasonal").then(book.term("rk_minimum.seasonal_percent"))
    return pl.coalesce(off_season, book.term("rk_minimum.percent"), 0)


def minimum_rk(book: Book) -> pl.Expr:
    """Return the lowest RK that the rate allows, in kW."""
    return percent_of(pl.col("mrk_kw"), minimum_rk_percent(book))


def with_reserved_capacity(periods: pl.DataFrame, book: Book) -> pl.DataFrame:
    """Set `rk_kw`, `rk_type` and `rk_source` where the rate reserves capacity.

    Also add `reserves` (whether it does), `minimum_rk_kw` and `earlier_rk_kw`. With no RK agreed,
    the period before's rolls over, kept between the minimum and MRK. With none to roll over,
    RK is 0 of type 1m. A trial and a member of a traction group have no RK of their own, and no
    RK rolls over from a member.
    """
    # RK may also roll over from a period that no known decision covers.
    reserves = book.has("reserved") | pl.col("rate_index").is_null()
    periods = periods.with_columns(
        reserves=reserves,
        minimum_rk_kw=minimum_rk(book),
        rk_kw=pl.when(reserves & IN_TRACTION)
        .then(0)
        .when(reserves)
        .then(_CONTRACT_RK)
        .otherwise(_RK),
        rk_type=pl.when(reserves).then("contract_rk_type"),
    )
    rolled = _roll_over_rk(periods)
    source = (
        pl.when(~pl.col("reserves")).then("rk_source")
        .when(IN_TRACTION).then(pl.lit("traction"))
        .when("trial").then(pl.lit("trial"))
        .when(_RK.fill_null(0) == 0).then(pl.lit("none"))
        .when(_CONTRACT_RK.is_not_null()).then(pl.lit("agreed"))
        .when(_RK == pl.col("earlier_rk_kw")).then(pl.lit("rolled_over"))
        .otherwise(pl.lit("moved"))
    )  # fmt: skip
    none = pl.col("rk_source") == "none"
    trial = pl.col("rk_source") == "trial"
    traction = pl.col("rk_source") == "traction"
    return rolled.with_columns(rk_source=source).with_columns(
        rk_kw=pl.when(none).then(0).when(~trial & ~traction).then(_RK),
        rk_type=pl.when(none)
        .then(pl.lit("1m"))
        .when(traction)
        .then(pl.lit("12m"))
        .when(~trial)
        .then(_TYPE),
    )


def _roll_over_rk(periods: pl.DataFrame) -> pl.DataFrame:
    """Give each period with no RK that of the account's period before, skipping trials.

    The RK is moved into the period's own bounds, and `earlier_rk_kw` keeps it as it was. An RK of
    100 kW that rolls into an MRK of 800 kW with a minimum of 20 % becomes 160 kW.
    """
    columns = ["point_id", "customer_id", "reserves", "mrk_kw", "minimum_rk_kw", "rk_kw", "rk_type"]
    periods = periods.with_row_index("period").with_columns(earlier_rk_kw=pl.when(False).then(_RK))
    chain = (
        periods.filter(~pl.col("trial"))
        .select("period", "earlier_rk_kw", *columns)
        .sort("point_id", "customer_id", "period")
    )
    same_account = (pl.col(name) == pl.col(name).shift() for name in ("point_id", "customer_id"))
    follows = pl.all_horizontal(*same_account, pl.col("reserves"), pl.col("reserves").shift())
    earlier = _RK.shift()
    inherits = follows & _RK.is_null() & earlier.is_not_null()
    raised = pl.when((earlier > 0) & (earlier < pl.col("minimum_rk_kw")))
    bounded = pl.min_horizontal(
        raised.then(pl.col("minimum_rk_kw").ceil()).otherwise(earlier), "mrk_kw"
    )
    # A forward fill won't do: once an RK is moved into bounds, the moved value is what rolls on.
    # Each round advances every account by one period.
    while chain.select(inherits.any()).item():
        chain = chain.with_columns(
            earlier_rk_kw=pl.when(inherits).then(earlier).otherwise("earlier_rk_kw"),
            rk_kw=pl.when(inherits).then(bounded).otherwise(_RK),
            rk_type=pl.when(inherits).then(_TYPE.shift()).otherwise(_TYPE),
        )
    changed = chain.filter(pl.col("earlier_rk_kw").is_not_null())
    changed = changed.select("period", "earlier_rk_kw", "rk_kw", "rk_type")
    return (
        periods.update(changed, on="period", include_nulls=True) if len(changed) else periods
    ).drop("period")
