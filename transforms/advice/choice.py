"""Chooses new terms for the accounts that would gain by them."""

import polars as pl

from schemas.findings import Warned
from tariffs.book import Book
from transforms.advice.costs import OPTION_TERMS, to_cents
from transforms.advice.nn_advice import advise_low_voltage
from transforms.advice.rk_advice import advise_reserved
from transforms.advice.steps import build_steps, with_steps
from transforms.invoices.bill import Bill

IS_FORBIDDEN_CHANGE = pl.col("code").is_in(
    [
        Warned.RK_LOWERED_IN_TERM,
        Warned.RK_RAISED_IN_TERM,
        Warned.RK_TYPE_CHANGED_EARLY,
        Warned.TOO_MANY_12M_CHANGES,
        Warned.NN_RK_LOWERED_EARLY,
        Warned.RATE_CHANGED_EARLY,
    ]
)
# New terms can't always remove these warnings, but they must not cause them.
IS_UNWANTED_WARNING = pl.col("code").is_in(
    [Warned.FRACTIONAL_KW, Warned.NT_SCHEDULE_TOO_SHORT, Warned.CHANGED_WITHIN_MONTH]
)


def choose_new_terms(
    spans: pl.DataFrame, contracts: pl.DataFrame, today: Bill, book: Book
) -> pl.DataFrame:
    """Return one row per span whose terms should change, with its `source`, days and new terms.

    `today` is the bill on the present contracts. An account keeps its terms unless the new ones are
    cheaper over all its steps, or the present ones include a forbidden change.
    """
    spans = with_steps(spans)
    costs = (
        spans.select("step", "point_id", "period_from")
        .join(today.invoice_lines, on=["point_id", "period_from"], how="left")
        .group_by("step")
        .agg(todays_cents=to_cents(pl.col("amount").sum()))
    )
    warned = today.findings.filter(IS_FORBIDDEN_CHANGE)["point_id"].implode()
    steps = (
        build_steps(spans, contracts, book)
        .join(costs, on="step", maintain_order="left")
        .with_columns(warned=pl.col("point_id").is_in(warned))
    )
    reserves = pl.col("reserves")
    with_rk = advise_reserved(spans.filter(reserves), steps.filter(reserves), book)
    at_nn = advise_low_voltage(spans.filter(~reserves), steps.filter(~reserves), book)
    chosen = pl.concat(
        options.select("step", "cents", *OPTION_TERMS) for options in (with_rk, at_nn)
    )
    gains = (pl.col("todays_cents") - pl.col("cents")).sum().over("account") > 0
    taken = (
        chosen.join(steps, on="step").filter(gains | pl.col("warned")).select("step", *OPTION_TERMS)
    )
    return (
        spans.select("step", "source", "point_id", "period_from", "period_to", "contract_rate")
        .join(taken, on="step", maintain_order="left")
        .with_columns(rate=pl.coalesce("rate", "contract_rate"))
        .drop("step", "contract_rate")
    )
