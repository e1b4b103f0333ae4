"""At NN: one rate, with the breaker or one RK, from the best month in which it may begin."""

import polars as pl

from schemas.dtypes import EXACT
from tariffs.book import Book
from transforms.advice.costs import with_costs
from transforms.advice.rk_advice import corners, jumps_in_cost
from transforms.checks.nn_terms import lowered_early, moved_within_month, rate_changed_early

_CHOICE = ("account", "rate", "rk_kw", "rk_a")


def advise_low_voltage(spans: pl.DataFrame, steps: pl.DataFrame, book: Book) -> pl.DataFrame:
    """The option chosen for each step from the change on. `steps` have `todays_cents`."""
    choices = _rates(spans, book).join(_sizes(spans, book), on="account")
    options = with_costs(choices.join(steps.select("step", "account"), on="account"), spans, book)
    steps = steps.with_columns(to_go=pl.len().over("account") - pl.col("turn"))

    def from_here_on(value: pl.Expr) -> pl.Expr:
        return value.cum_sum(reverse=True).over(_CHOICE)

    starts = (
        options.join(steps.drop("account"), on="step")
        .sort("step")
        .with_columns(
            saving=from_here_on(pl.col("todays_cents") - pl.col("cents")),
            possible=from_here_on(pl.col("step").is_not_null()) == pl.col("to_go"),
        )
        # Terms that draw a warning today are replaced from the first month, or not at all.
        .filter("possible", (pl.col("turn") == 0) | ~pl.col("warned"))
    )
    best = (
        _lawful(starts, book)
        .sort(-pl.col("saving"), pl.col("rate") != pl.col("contract_rate"), "turn", *_CHOICE)
        .unique("account", keep="first")
        .select(*_CHOICE, first_step="step")
    )
    chosen = options.join(best, on=_CHOICE, nulls_equal=True)
    return chosen.filter(pl.col("step") >= pl.col("first_step")).drop("first_step", "account")


def _lawful(starts: pl.DataFrame, book: Book) -> pl.DataFrame:
    forbidden = lowered_early(book) | rate_changed_early(book) | moved_within_month(book)
    early = starts.with_columns(
        rate_index="tried_index",
        contract_rate="rate",
        rk_source=pl.when(pl.coalesce("rk_kw", "rk_a").is_not_null()).then(pl.lit("agreed")),
        rk_kw="in_force",
    ).select(pl.col("continues") & forbidden)
    return starts.filter(~early.to_series().fill_null(False))


def _rates(spans: pl.DataFrame, book: Book) -> pl.DataFrame:
    """The point's own, and those open to all. Two bands need the NT hours that the point has."""
    promised = pl.concat_str(
        book.term("nt_hours.weekday"), pl.lit(" "), book.term("nt_hours.weekend")
    )
    rates = book.rates.select(
        "decision",
        "rate",
        free=book.term("free_choice"),
        banded=book.has("distribution_nt"),
        promised=promised,
    )
    fits = ~pl.col("banded") | (
        pl.col("bands_known") & (pl.col("own_promise") == pl.col("promised")).fill_null(True)
    )
    return (
        spans.select("account", "decision", "contract_rate", "bands_known", own_promise=promised)
        .join(rates, on="decision")
        .group_by("account", "rate")
        .agg(open=((pl.col("rate") == pl.col("contract_rate")) | (pl.col("free") & fits)).all())
        .filter("open")
        .drop("open")
    )


def _sizes(spans: pl.DataFrame, book: Book) -> pl.DataFrame:
    """The breaker, today's RK, and the RKs worth trying, in the unit in which the rate takes it."""
    in_amperes = book.term("agreed_rk.unit") == "A"

    def in_its_unit(kw: pl.Expr) -> pl.Expr:
        return pl.when(in_amperes).then(kw / pl.col("kw_per_ampere")).otherwise(kw)

    peak, lowest = in_its_unit(pl.col("peak_kw")), in_its_unit(pl.col("minimum_rk_kw")).round(3)
    highest = in_its_unit(pl.col("mrk_kw")).round(3).floor()
    jumps = [in_its_unit(it) for it in jumps_in_cost(book)]
    tried = (
        spans.filter(book.has("agreed_rk"))
        .select("account", amperes=in_amperes, size=corners(peak, lowest, highest, jumps))
        .explode("size")
        .select(
            "account",
            rk_kw=pl.when(~pl.col("amperes")).then("size"),
            rk_a=pl.when("amperes").then("size"),
        )
    )
    todays = spans.select("account", rk_kw="contract_rk_kw", rk_a="rk_a")
    breaker = todays.with_columns(rk_kw=pl.lit(None, EXACT), rk_a=pl.lit(None, EXACT))
    return pl.concat([tried, todays, breaker]).unique()
