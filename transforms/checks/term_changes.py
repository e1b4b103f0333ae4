"""Warns of contract terms that change sooner than allowed. They are still billed as contracted.

A *change* is a period that follows the account's period before without a gap. Its row carries the
earlier terms in the `old_*` columns. The rules themselves are in rk_terms.py and nn_terms.py.
"""

from collections.abc import Iterator

import polars as pl

from schemas.findings import Warned
from tariffs.book import Book
from transforms.checks import nn_terms, rk_terms
from transforms.common.findings import make_findings
from transforms.common.month import Month
from transforms.contracts.periods import ACCOUNT

_STARTS = pl.col("starts")
# Whether a period follows the same account's period without a gap. Periods must be in order of
# point and time.
CONTINUES = pl.all_horizontal(
    *(pl.col(name) == pl.col(name).shift() for name in ACCOUNT),
    (_STARTS - pl.col("ends").shift()).dt.total_days() == 1,
).fill_null(False)
HAS_RK = pl.col("reserves") & (pl.col("rk_kw") > 0)


def unchanged_since(value: pl.Expr) -> pl.Expr:
    """Return the day since which the account's contract has had this value without a break."""
    return pl.when(~(CONTINUES & value.eq_missing(value.shift()))).then(_STARTS).forward_fill()


def build_term_history(periods: pl.DataFrame, book: Book) -> pl.DataFrame:
    """Return one row per period, with what the rules need to know about it to judge a later change.

    That is its terms as `old_*`, `had_rk`, the days since which they have been the same
    (`type_since`, `rk_since`, `rate_since`), and the year's `changes_to_12m` and `old_moves`.
    """
    rk_type = pl.when(HAS_RK).then("rk_type")
    rate, pair = pl.coalesce(book.rate_name, "contract_rate"), book.pair_name
    to_12m = (rk_type == "12m") & (rk_type.shift() != "12m")
    moved = (pair == pair.shift()) & (rate != rate.shift())
    terms = ("rk_kw", "rk_type", "mrk_kw", "contract_rate", "breaker_a", "phases", "starts", "ends")

    def count_this_year(counted: str) -> pl.Expr:
        return pl.col(counted).cum_sum().over(*ACCOUNT, _STARTS.dt.year())

    return periods.with_columns(
        to_12m=(CONTINUES & to_12m).fill_null(False), moved=(CONTINUES & moved).fill_null(False)
    ).select(
        pl.col(terms).name.prefix("old_"),
        old_rate=rate,
        old_pair=pair,
        old_rate_binds=book.has("rate_change"),
        old_no_breaker=book.has("no_breaker") & pl.col("breaker_a").is_null(),
        old_moves=count_this_year("moved"),
        had_rk=HAS_RK,
        type_since=unchanged_since(rk_type),
        rk_since=unchanged_since(pl.col("rk_kw")),
        rate_since=unchanged_since(rate),
        changes_to_12m=count_this_year("to_12m"),
    )


def check_term_changes(month: Month, periods: pl.DataFrame, book: Book) -> Iterator[pl.DataFrame]:
    """Yield warnings for the changes that take effect in this month and break a rule."""
    is_change = CONTINUES & (_STARTS >= month.first_day)
    changing = periods.filter(is_change)["point_id"]
    if changing.is_empty():
        return
    their_periods = periods.filter(pl.col("point_id").is_in(changing.implode()))
    history = build_term_history(their_periods, book)
    changes = (
        their_periods.hstack(history.shift().with_columns(history["changes_to_12m"]))
        .with_columns(seasonal_point=pl.col("seasonal").any().over(ACCOUNT), rate=book.rate_name)
        .filter(is_change)
    )
    yield from _check_rk_changes(changes.filter(HAS_RK, "had_rk", book.has("rk_changes")), book)
    yield from _check_waiting_periods(changes, book)
    yield from _check_mid_month_changes(changes, book)


def _check_rk_changes(changes: pl.DataFrame, book: Book) -> Iterator[pl.DataFrame]:
    """Yield warnings for changes of RK or its type, at VN and VVN, too early or too often."""
    changes = changes.with_columns(clause=book.term("rk_changes.clause"))
    agreed = changes.filter(rk_source="agreed")
    changed = "On {starts} RK goes from {old_rk_kw} to {rk_kw} kW, within its {rk_type} term"
    yield make_findings(
        agreed.filter(rk_terms.LOWERED_IN_TERM),
        Warned.RK_LOWERED_IN_TERM,
        changed + " ({decision}, {clause}). It may be lowered from {next_term}. Check the row.",
        next_term=rk_terms.NEXT_TERM_START,
    )
    yield make_findings(
        agreed.filter(rk_terms.is_raised_too_soon(book)),
        Warned.RK_RAISED_IN_TERM,
        changed + ", sooner than {decision} ({clause}) allows a rise. Check the row.",
    )
    yield make_findings(
        changes.filter(rk_terms.is_type_changed_early(book)),
        Warned.RK_TYPE_CHANGED_EARLY,
        "On {starts} the RK type goes from {old_rk_type}, in force since {type_since}, to "
        "{rk_type}, sooner than {decision} ({clause}) allows. Check the row.",
    )
    yield make_findings(
        agreed.filter(rk_terms.is_changed_within_month(book)),
        Warned.CHANGED_WITHIN_MONTH,
        "On {starts} RK goes from {old_rk_kw} kW ({old_rk_type}) to {rk_kw} kW ({rk_type}), but "
        "{decision} ({clause}) allows a change only on the 1st of a month. It is billed as "
        "entered: start the row on a 1st unless that is meant.",
    )
    allowed = rk_terms.allowed_changes_to_12m(book, pl.col("seasonal_point"))
    yield make_findings(
        changes.filter(rk_terms.TO_12M, pl.col("changes_to_12m") > allowed),
        Warned.TOO_MANY_12M_CHANGES,
        "The change to 12m on {starts} is number {changes_to_12m} this year, and {decision} "
        "({clause}) allows {allowed}. Check the row.",
        allowed=allowed,
    )


def _check_waiting_periods(changes: pl.DataFrame, book: Book) -> Iterator[pl.DataFrame]:
    """Yield warnings for an RK at NN that is lowered, or a rate that is changed, too soon."""
    yield make_findings(
        changes.filter(nn_terms.is_rk_lowered_early(book)),
        Warned.NN_RK_LOWERED_EARLY,
        "On {starts} RK is lowered from {old_rk_kw} to {rk_kw} kW, which {decision} ({clause}) "
        "allows only from {free}. Check the row.",
        free=nn_terms.first_allowed_day("rk_since", "rk_lowering", book),
        clause=book.term("rk_lowering.clause"),
    )
    yield make_findings(
        changes.filter(nn_terms.is_rate_changed_early(book)),
        Warned.RATE_CHANGED_EARLY,
        "On {starts} the rate goes from {old_rate} to {rate}, which {decision} "
        "({clause}) allows only from {free}. Check the row.",
        free=nn_terms.first_allowed_day("rate_since", "rate_change", book),
        clause=book.term("rate_change.clause"),
    )


def _check_mid_month_changes(changes: pl.DataFrame, book: Book) -> Iterator[pl.DataFrame]:
    """Yield warnings for changes within a month that should only apply from the next month."""
    rules = {
        "the rate goes from {old_rate} to {rate}": (nn_terms.is_moved_within_month, "rate_change"),
        "a breaker is fitted": (
            nn_terms.is_breaker_fitted_within_month,
            "no_breaker.fitted_from_next_month",
        ),
    }
    for what, (rule, key) in rules.items():
        yield make_findings(
            changes.filter(rule(book)),
            Warned.CHANGED_WITHIN_MONTH,
            f"On {{starts}} {what}, which {{decision}} ({{clause}}) dates from the next month. It "
            "is billed as entered: start the row on {first} unless that is meant.",
            first=_STARTS.dt.month_end().dt.offset_by("1d"),
            clause=book.term(f"{key}.clause"),
        )
