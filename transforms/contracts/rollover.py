"""At VN and VVN: the RK in force, which rolls over from row to row."""

import polars as pl

from tariffs.book import Book
from transforms.common.money import percent_of

_RK, _TYPE = pl.col("rk_kw"), pl.col("rk_type")
_CONTRACT_RK = pl.col("contract_rk_kw")
IN_TRACTION = pl.col("traction_group").is_not_null()


def minimum_percent(book: Book) -> pl.Expr:
    off_season = pl.when("seasonal").then(book.term("rk_minimum.seasonal_percent"))
    return pl.coalesce(off_season, book.term("rk_minimum.percent"), 0)


def minimum_rk(book: Book) -> pl.Expr:
    return percent_of(pl.col("mrk_kw"), minimum_percent(book))


def with_reserved_capacity(periods: pl.DataFrame, book: Book) -> pl.DataFrame:
    """Sets `rk_kw`, `rk_type` and `rk_source`. With no RK agreed, RK is 0 of type 1m.

    A trial or a traction group's member has no RK of its own, and a member hands none on.
    """
    # A row from before any decision that we have may still hand its RK on.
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
    rolled = _rolled_over(periods)
    source = (
        pl.when(~pl.col("reserves")).then("rk_source")
        .when(IN_TRACTION).then(pl.lit("traction"))
        .when("trial").then(pl.lit("trial"))
        .when(_RK.fill_null(0) == 0).then(pl.lit("none"))
        .when(_CONTRACT_RK.is_not_null()).then(pl.lit("agreed"))
        .when(_RK == pl.col("earlier_rk_kw")).then(pl.lit("rolled_over"))
        .otherwise(pl.lit("moved"))
    )  # fmt: skip
    none, trial, traction = (pl.col("rk_source") == it for it in ("none", "trial", "traction"))
    return rolled.with_columns(rk_source=source).with_columns(
        rk_kw=pl.when(none).then(0).when(~trial & ~traction).then(_RK),
        rk_type=pl.when(none)
        .then(pl.lit("1m"))
        .when(traction)
        .then(pl.lit("12m"))
        .when(~trial)
        .then(_TYPE),
    )


def _rolled_over(periods: pl.DataFrame) -> pl.DataFrame:
    """Each empty row takes the RK of the customer's row before, moved into its own bounds."""
    columns = ["point_id", "customer_id", "reserves", "mrk_kw", "minimum_rk_kw", "rk_kw", "rk_type"]
    periods = periods.with_row_index("period").with_columns(earlier_rk_kw=pl.when(False).then(_RK))
    chain = (
        periods.filter(~pl.col("trial"))
        .select("period", "earlier_rk_kw", *columns)
        .sort("point_id", "customer_id", "period")
    )
    same = (pl.col(name) == pl.col(name).shift() for name in ("point_id", "customer_id"))
    follows = pl.all_horizontal(*same, pl.col("reserves"), pl.col("reserves").shift())
    earlier = _RK.shift()
    takes = follows & _RK.is_null() & earlier.is_not_null()
    raised = pl.when((earlier > 0) & (earlier < pl.col("minimum_rk_kw")))
    bounded = pl.min_horizontal(
        raised.then(pl.col("minimum_rk_kw").ceil()).otherwise(earlier), "mrk_kw"
    )
    # A round moves every point's RK on by one row, since a moved RK rolls on as it was moved.
    while chain.select(takes.any()).item():
        chain = chain.with_columns(
            earlier_rk_kw=pl.when(takes).then(earlier).otherwise("earlier_rk_kw"),
            rk_kw=pl.when(takes).then(bounded).otherwise(_RK),
            rk_type=pl.when(takes).then(_TYPE.shift()).otherwise(_TYPE),
        )
    changed = chain.filter(pl.col("earlier_rk_kw").is_not_null())
    changed = changed.select("period", "earlier_rk_kw", "rk_kw", "rk_type")
    return (
        periods.update(changed, on="period", include_nulls=True) if len(changed) else periods
    ).drop("period")
