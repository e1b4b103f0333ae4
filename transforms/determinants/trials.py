"""Computes the RK that is billed in trial operation, and the floor that it sets for the next month.

A trial's RK is the highest of:

1. its peak, times the decision's multiple;
2. its floor, which is the RK that was billed in the month before;
3. the decision's percentage of MRK, if it states one.

Example: with a multiple of 1.1, peaks of 300, 250 and 400 kW in a new point's first three months
are billed as 330, 330 and 440 kW.
"""

import polars as pl

from schemas.dtypes import EXACT
from schemas.findings import Held, Warned
from tariffs.book import Book
from transforms.common.findings import make_findings
from transforms.common.money import percent_of
from transforms.common.month import Month
from transforms.contracts.periods import ACCOUNT


def with_trial_rk(spans: pl.DataFrame, floors: pl.DataFrame, book: Book) -> pl.DataFrame:
    """Add `trial_rk_kw`, with its `previous_rk_kw`, `trial_peak_multiple` and `trial_minimum_kw`.

    `floors` has one row per account, with its `previous_rk_kw`. Where that is null the floor is
    unknown, and `trial_rk_kw` is null too.
    """
    trial = pl.when("trial")
    peak = pl.col("peak_kw") * pl.col("trial_peak_multiple")
    return (
        spans.join(floors, on=ACCOUNT, how="left", maintain_order="left")
        .with_columns(
            previous_rk_kw=trial.then("previous_rk_kw"),
            trial_peak_multiple=trial.then(book.term("trial.peak_times")),
            trial_minimum_kw=trial.then(
                percent_of(pl.col("mrk_kw"), book.term("trial.mrk_percent"))
            ),
        )
        .with_columns(
            trial_rk_kw=pl.when(pl.col("previous_rk_kw").is_not_null()).then(
                pl.max_horizontal(peak, "previous_rk_kw", "trial_minimum_kw")
            )
        )
    )


def select_last_spans(spans: pl.DataFrame, accounts: pl.DataFrame) -> pl.DataFrame:
    """Return the last span of each of `accounts`, from a month's spans or determinants."""
    chosen = spans.join(accounts, on=ACCOUNT, how="semi")
    return chosen.sort("point_id", "period_from").unique(ACCOUNT, keep="last", maintain_order=True)


def select_floors(spans: pl.DataFrame, rk_column: str) -> pl.DataFrame:
    """Return each span's account, with `rk_column` as the next month's floor, `previous_rk_kw`."""
    return spans.select(*ACCOUNT, previous_rk_kw=pl.col(rk_column).cast(EXACT))


def check_unknown_floors(month: Month, spans: pl.DataFrame) -> pl.DataFrame:
    """Return a finding that holds each point in trial operation whose floor is unknown."""
    return make_findings(
        spans.filter("trial", pl.col("previous_rk_kw").is_null()).unique("point_id"),
        Held.TRIAL_FLOOR_UNKNOWN,
        f"The trial's RK can't be below that billed in {month - 1}, which is in neither the ledger "
        "nor complete profiles under a decision that offers trials. Settle the trial's earlier "
        "months first, or supply their profiles and decision.",
    )


def make_stale_floor_warnings(month: Month, accounts: pl.DataFrame) -> pl.DataFrame:
    """Return a warning for each account whose floor comes from `month`, which is stale."""
    return make_findings(
        accounts,
        Warned.TRIAL_FLOOR_STALE,
        f"The trial's floor comes through {month}, which was settled before {month - 1} was "
        f"corrected. Fix any hold in {month}, then backfill from it.",
    )


def find_changed_floors(billed: pl.DataFrame, next_month: pl.DataFrame) -> pl.DataFrame:
    """Return the accounts whose trial was settled in the next month on a floor that has changed.

    `billed` and `next_month` are the determinants of two consecutive months.
    """
    trials = next_month.filter("trial").select(*ACCOUNT, used="previous_rk_kw").unique()
    floor = pl.when("trial").then("billed_rk_kw").otherwise("rk_kw")
    current = select_last_spans(billed, trials).select(*ACCOUNT, floor=floor)
    compared = trials.join(current, on=ACCOUNT)
    return compared.filter(pl.col("used") != pl.col("floor")).select(ACCOUNT)
