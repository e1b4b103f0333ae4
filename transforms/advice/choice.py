"""Chooses new terms for the accounts that gain by them."""

import polars as pl

from schemas.findings import Warned
from tariffs.book import Book
from transforms.advice.costs import TERMS, in_cents
from transforms.advice.nn_advice import advise_low_voltage
from transforms.advice.rk_advice import advise_reserved
from transforms.advice.steps import steps_of, with_steps
from transforms.invoices.bill import Bill

UNLAWFUL = pl.col("code").is_in(
    [
        Warned.RK_LOWERED_IN_TERM,
        Warned.RK_RAISED_IN_TERM,
        Warned.RK_TYPE_CHANGED_EARLY,
        Warned.TOO_MANY_12M_CHANGES,
        Warned.NN_RK_LOWERED_EARLY,
        Warned.RATE_CHANGED_EARLY,
    ]
)
# Other terms can't always mend these, but mustn't bring them on.
UNWANTED = pl.col("code").is_in(
    [Warned.FRACTIONAL_KW, Warned.NT_SCHEDULE_TOO_SHORT, Warned.CHANGED_WITHIN_MONTH]
)


def advised_spans(
    spans: pl.DataFrame, contracts: pl.DataFrame, today: Bill, book: Book
) -> pl.DataFrame:
    """The spans whose terms should change: each one's `source` row, its days and its new terms.

    Today's terms stay unless the new ones are cheaper, or today's draw a warning.
    """
    spans = with_steps(spans)
    costs = (
        spans.select("step", "point_id", "period_from")
        .join(today.invoice_lines, on=["point_id", "period_from"], how="left")
        .group_by("step")
        .agg(todays_cents=in_cents(pl.col("amount").sum()))
    )
    warned = today.findings.filter(UNLAWFUL)["point_id"].implode()
    steps = (
        steps_of(spans, contracts, book)
        .join(costs, on="step", maintain_order="left")
        .with_columns(warned=pl.col("point_id").is_in(warned))
    )
    reserves = pl.col("reserves")
    chosen = pl.concat(
        advise(spans.filter(whose), steps.filter(whose), book).select("step", "cents", *TERMS)
        for advise, whose in ((advise_reserved, reserves), (advise_low_voltage, ~reserves))
    )
    gains = (pl.col("todays_cents") - pl.col("cents")).sum().over("account") > 0
    taken = chosen.join(steps, on="step").filter(gains | pl.col("warned")).select("step", *TERMS)
    return (
        spans.select("step", "source", "point_id", "period_from", "period_to", "contract_rate")
        .join(taken, on="step", maintain_order="left")
        .with_columns(rate=pl.coalesce("rate", "contract_rate"))
        .drop("step", "contract_rate")
    )
