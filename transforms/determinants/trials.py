"""Trial operation: the RK that is billed, and the floor that it sets for the next month."""

import polars as pl

from schemas.dtypes import EXACT
from schemas.findings import Held, Warned
from tariffs.book import Book
from transforms.common.findings import make_findings
from transforms.common.money import percent_of
from transforms.common.month import Month
from transforms.contracts.periods import ACCOUNT


def with_trial_rk(spans: pl.DataFrame, floors: pl.DataFrame, book: Book) -> pl.DataFrame:
    """A trial's RK is the highest of its peak, the RK billed before, and a share of MRK.

    `floors` has `previous_rk_kw` per point and customer; null where it is unknown.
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


def last_spans(spans: pl.DataFrame, accounts: pl.DataFrame) -> pl.DataFrame:
    """Each account's last span in a month, from its spans or from its determinants."""
    theirs = spans.join(accounts, on=ACCOUNT, how="semi")
    return theirs.sort("point_id", "period_from").unique(ACCOUNT, keep="last", maintain_order=True)


def floors_from(spans: pl.DataFrame, rk: str) -> pl.DataFrame:
    return spans.select(*ACCOUNT, previous_rk_kw=pl.col(rk).cast(EXACT))


def unknown_floors(month: Month, spans: pl.DataFrame) -> pl.DataFrame:
    return make_findings(
        spans.filter("trial", pl.col("previous_rk_kw").is_null()).unique("point_id"),
        Held.TRIAL_FLOOR_UNKNOWN,
        f"The trial's RK can't be below that billed in {month - 1}, which is in neither the ledger "
        "nor complete profiles under a decision that offers trials. Settle the trial's earlier "
        "months first, or supply their profiles and decision.",
    )


def stale_floors(month: Month, moved: pl.DataFrame) -> pl.DataFrame:
    return make_findings(
        moved,
        Warned.TRIAL_FLOOR_STALE,
        f"The trial's floor comes through {month}, which was settled before {month - 1} was "
        f"corrected. Mend any hold in {month}, then backfill from it.",
    )


def moved_floors(billed: pl.DataFrame, next_month: pl.DataFrame) -> pl.DataFrame:
    """The trial accounts that the next month settled on another floor than this month now sets."""
    trials = next_month.filter("trial").select(*ACCOUNT, used="previous_rk_kw").unique()
    floor = pl.when("trial").then("billed_rk_kw").otherwise("rk_kw")
    now = last_spans(billed, trials).select(*ACCOUNT, floor=floor)
    compared = trials.join(now, on=ACCOUNT)
    return compared.filter(pl.col("used") != pl.col("floor")).select(ACCOUNT)
