"""Advises at NN: one rate, with the breaker or one RK, and the best month to change to them.

A *choice* is such a rate and RK. Once it is taken, it stays for all the account's later steps.
"""

import polars as pl

from schemas.dtypes import EXACT
from tariffs.book import Book
from transforms.advice.costs import with_costs
from transforms.advice.rk_advice import list_cost_jumps, list_rk_candidates
from transforms.checks.nn_terms import (
    is_moved_within_month,
    is_rate_changed_early,
    is_rk_lowered_early,
)

_CHOICE = ("account", "rate", "rk_kw", "rk_a")


def advise_low_voltage(spans: pl.DataFrame, steps: pl.DataFrame, book: Book) -> pl.DataFrame:
    """Return the cheapest allowed option for each step, from the step in which it should begin.

    `steps` must have `todays_cents`, their cost on the present terms, and `warned`.
    """
    choices = _list_candidate_rates(spans, book).join(
        _list_candidate_rks(spans, book), on="account"
    )
    options = with_costs(choices.join(steps.select("step", "account"), on="account"), spans, book)
    steps = steps.with_columns(to_go=pl.len().over("account") - pl.col("turn"))

    def sum_from_this_step(value: pl.Expr) -> pl.Expr:
        return value.cum_sum(reverse=True).over(_CHOICE)

    starts = (
        options.join(steps.drop("account"), on="step")
        .sort("step")
        .with_columns(
            saving=sum_from_this_step(pl.col("todays_cents") - pl.col("cents")),
            possible=sum_from_this_step(pl.col("step").is_not_null()) == pl.col("to_go"),
        )
        # Terms that draw a warning today are replaced from the first month, or not at all.
        .filter("possible", (pl.col("turn") == 0) | ~pl.col("warned"))
    )
    best = (
        _drop_forbidden_starts(starts, book)
        .sort(-pl.col("saving"), pl.col("rate") != pl.col("contract_rate"), "turn", *_CHOICE)
        .unique("account", keep="first")
        .select(*_CHOICE, first_step="step")
    )
    chosen = options.join(best, on=_CHOICE, nulls_equal=True)
    return chosen.filter(pl.col("step") >= pl.col("first_step")).drop("first_step", "account")


def _drop_forbidden_starts(starts: pl.DataFrame, book: Book) -> pl.DataFrame:
    """Return the options that the rules on changes allow to begin in their step."""
    forbidden = (
        is_rk_lowered_early(book) | is_rate_changed_early(book) | is_moved_within_month(book)
    )
    early = starts.with_columns(
        rate_index="tried_index",
        contract_rate="rate",
        rk_source=pl.when(pl.coalesce("rk_kw", "rk_a").is_not_null()).then(pl.lit("agreed")),
        rk_kw="in_force",
    ).select(pl.col("continues") & forbidden)
    return starts.filter(~early.to_series().fill_null(False))


def _list_candidate_rates(spans: pl.DataFrame, book: Book) -> pl.DataFrame:
    """Return one row per account and rate to try: its own, and those that anyone may choose.

    A rate with two bands is tried only if the point's VT and NT are known, and the rate doesn't
    promise other NT hours than the point's own.
    """
    nt_hours = pl.concat_str(
        book.term("nt_hours.weekday"), pl.lit(" "), book.term("nt_hours.weekend")
    )
    rates = book.rates.select(
        "decision",
        "rate",
        free=book.term("free_choice"),
        banded=book.has("distribution_nt"),
        promised=nt_hours,
    )
    fits = ~pl.col("banded") | (
        pl.col("bands_known") & (pl.col("own_promise") == pl.col("promised")).fill_null(True)
    )
    return (
        spans.select("account", "decision", "contract_rate", "bands_known", own_promise=nt_hours)
        .join(rates, on="decision")
        .group_by("account", "rate")
        .agg(open=((pl.col("rate") == pl.col("contract_rate")) | (pl.col("free") & fits)).all())
        .filter("open")
        .drop("open")
    )


def _list_candidate_rks(spans: pl.DataFrame, book: Book) -> pl.DataFrame:
    """Return one row per account and RK to try, as `rk_kw` or `rk_a`, whichever its rate takes.

    Today's RK is among them, and so is a row with neither, which means paying for the breaker.
    """
    in_amperes = book.term("agreed_rk.unit") == "A"

    def to_rk_unit(kw: pl.Expr) -> pl.Expr:
        return pl.when(in_amperes).then(kw / pl.col("kw_per_ampere")).otherwise(kw)

    peak, lowest = to_rk_unit(pl.col("peak_kw")), to_rk_unit(pl.col("minimum_rk_kw")).round(3)
    highest = to_rk_unit(pl.col("mrk_kw")).round(3).floor()
    jumps = [to_rk_unit(kw) for kw in list_cost_jumps(book)]
    tried = (
        spans.filter(book.has("agreed_rk"))
        .select(
            "account", amperes=in_amperes, size=list_rk_candidates(peak, lowest, highest, jumps)
        )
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
