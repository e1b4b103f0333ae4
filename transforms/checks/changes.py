"""Changes of terms on the wrong day. They are billed as contracted, with a warning."""

from collections.abc import Iterator

import polars as pl

from schemas.findings import Warned
from tariffs.book import Book
from transforms.checks import nn_terms, rk_terms
from transforms.common.findings import make_findings
from transforms.common.month import Month
from transforms.contracts.periods import ACCOUNT

_STARTS = pl.col("starts")
# Periods are in order of point and time.
CONTINUES = pl.all_horizontal(
    *(pl.col(name) == pl.col(name).shift() for name in ACCOUNT),
    (_STARTS - pl.col("ends").shift()).dt.total_days() == 1,
).fill_null(False)
HAS_RK = pl.col("reserves") & (pl.col("rk_kw") > 0)


def unchanged_since(value: pl.Expr) -> pl.Expr:
    """The day from which the customer's contract has run unbroken with this value."""
    return pl.when(~(CONTINUES & value.eq_missing(value.shift()))).then(_STARTS).forward_fill()


def history_of(periods: pl.DataFrame, book: Book) -> pl.DataFrame:
    """For each period, what a change that follows it is judged against."""
    rk_type = pl.when(HAS_RK).then("rk_type")
    rate, pair = pl.coalesce(book.rate_name, "contract_rate"), book.pair_name
    to_12m = (rk_type == "12m") & (rk_type.shift() != "12m")
    moved = (pair == pair.shift()) & (rate != rate.shift())
    terms = ("rk_kw", "rk_type", "mrk_kw", "contract_rate", "breaker_a", "phases", "starts", "ends")

    def so_far_this_year(counted: str) -> pl.Expr:
        return pl.col(counted).cum_sum().over(*ACCOUNT, _STARTS.dt.year())

    return periods.with_columns(
        to_12m=(CONTINUES & to_12m).fill_null(False), moved=(CONTINUES & moved).fill_null(False)
    ).select(
        pl.col(terms).name.prefix("old_"),
        old_rate=rate,
        old_pair=pair,
        old_rate_binds=book.has("rate_change"),
        old_no_breaker=book.has("no_breaker") & pl.col("breaker_a").is_null(),
        old_moves=so_far_this_year("moved"),
        had_rk=HAS_RK,
        type_since=unchanged_since(rk_type),
        rk_since=unchanged_since(pl.col("rk_kw")),
        rate_since=unchanged_since(rate),
        changes_to_12m=so_far_this_year("to_12m"),
    )


def change_warnings(month: Month, periods: pl.DataFrame, book: Book) -> Iterator[pl.DataFrame]:
    """Each change is judged in the month in which it takes effect."""
    changes = CONTINUES & (_STARTS >= month.first_day)
    changing = periods.filter(changes)["point_id"].implode()
    theirs = periods.filter(pl.col("point_id").is_in(changing))
    history = history_of(theirs, book)
    steps = (
        theirs.hstack(history.shift().with_columns(history["changes_to_12m"]))
        .with_columns(seasonal_point=pl.col("seasonal").any().over(ACCOUNT), rate=book.rate_name)
        .filter(changes)
    )
    yield from _reserved(steps.filter(HAS_RK, "had_rk", book.has("rk_changes")), book)
    yield from _yearly(steps, book)
    yield from _dated_from_next_month(steps, book)


def _reserved(steps: pl.DataFrame, book: Book) -> Iterator[pl.DataFrame]:
    steps = steps.with_columns(clause=book.term("rk_changes.clause"))
    agreed = steps.filter(rk_source="agreed")
    changed = "On {starts} RK goes from {old_rk_kw} to {rk_kw} kW, within its {rk_type} term"
    yield make_findings(
        agreed.filter(rk_terms.LOWERED_IN_TERM),
        Warned.RK_LOWERED_IN_TERM,
        changed + " ({decision}, {clause}). It may be lowered from {next_term}. Check the row.",
        next_term=rk_terms.NEXT_TERM,
    )
    yield make_findings(
        agreed.filter(rk_terms.raised_in_term(book)),
        Warned.RK_RAISED_IN_TERM,
        changed + ", sooner than {decision} ({clause}) allows a rise. Check the row.",
    )
    yield make_findings(
        steps.filter(rk_terms.type_changed_early(book)),
        Warned.RK_TYPE_CHANGED_EARLY,
        "On {starts} the RK type goes from {old_rk_type}, held since {type_since}, to {rk_type}, "
        "sooner than {decision} ({clause}) allows. Check the row.",
    )
    allowed = rk_terms.allowed_changes_to_12m(book, pl.col("seasonal_point"))
    yield make_findings(
        steps.filter(rk_terms.TO_12M, pl.col("changes_to_12m") > allowed),
        Warned.TOO_MANY_12M_CHANGES,
        "The change to 12m on {starts} is number {changes_to_12m} this year, and {decision} "
        "({clause}) allows {allowed}. Check the row.",
        allowed=allowed,
    )


def _yearly(steps: pl.DataFrame, book: Book) -> Iterator[pl.DataFrame]:
    yield make_findings(
        steps.filter(nn_terms.lowered_early(book)),
        Warned.NN_RK_LOWERED_EARLY,
        "On {starts} RK is lowered from {old_rk_kw} to {rk_kw} kW, which {decision} ({clause}) "
        "allows only from {free}. Check the row.",
        free=nn_terms.free_from("rk_since", "rk_lowering", book),
        clause=book.term("rk_lowering.clause"),
    )
    yield make_findings(
        steps.filter(nn_terms.rate_changed_early(book)),
        Warned.RATE_CHANGED_EARLY,
        "On {starts} the rate goes from {old_rate} to {rate}, which {decision} "
        "({clause}) allows only from {free}. Check the row.",
        free=nn_terms.free_from("rate_since", "rate_change", book),
        clause=book.term("rate_change.clause"),
    )


def _dated_from_next_month(steps: pl.DataFrame, book: Book) -> Iterator[pl.DataFrame]:
    changes = {
        "the rate goes from {old_rate} to {rate}": (nn_terms.moved_within_month, "rate_change"),
        "a breaker is fitted": (nn_terms.fitted_within_month, "no_breaker.fitted_from_next_month"),
    }
    for what, (rule, key) in changes.items():
        yield make_findings(
            steps.filter(rule(book)),
            Warned.CHANGED_WITHIN_MONTH,
            f"On {{starts}} {what}, which {{decision}} ({{clause}}) dates from the next month. It "
            "is billed as entered: start the row on {first} unless that is meant.",
            first=_STARTS.dt.month_end().dt.offset_by("1d"),
            clause=book.term(f"{key}.clause"),
        )
