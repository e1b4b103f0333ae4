"""Changes of terms that come too early. They are billed as contracted, with a warning."""

from collections.abc import Iterator

import polars as pl

from schemas.findings import Warned
from tariffs.book import Book
from transforms.basics.findings import found
from transforms.basics.month import Month
from transforms.checks import rk_terms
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


def with_history(periods: pl.DataFrame) -> pl.DataFrame:
    """Adds the days on which each period's terms began, and its year's changes to 12m so far."""
    rk_type = pl.when(HAS_RK).then("rk_type")
    to_12m = CONTINUES & (rk_type == "12m") & (rk_type.shift() != "12m")
    return periods.with_columns(
        type_from=unchanged_since(rk_type),
        rk_from=unchanged_since(pl.col("rk_kw")),
        rate_from=unchanged_since(pl.col("contract_rate")),
        changes_to_12m=to_12m.fill_null(False).cum_sum().over(*ACCOUNT, _STARTS.dt.year()),
        seasonal_point=pl.col("seasonal").any().over(ACCOUNT),
    )


def change_warnings(month: Month, periods: pl.DataFrame, book: Book) -> Iterator[pl.DataFrame]:
    """Each change is judged in the month in which it takes effect."""
    changes = CONTINUES & (_STARTS >= month.first_day)
    changing = periods.filter(changes)["point_id"].implode()
    history = with_history(periods.filter(pl.col("point_id").is_in(changing)))
    steps = history.with_columns(
        pl.col("rk_kw", "rk_type", "mrk_kw", "contract_rate").shift().name.prefix("old_"),
        type_since=pl.col("type_from").shift(),
        rk_since=pl.col("rk_from").shift(),
        rate_since=pl.col("rate_from").shift(),
        had_rk=HAS_RK.shift(),
        old_rate_binds=book.has("rate_change").shift(),
    ).filter(changes)
    yield from _reserved(steps.filter(HAS_RK, "had_rk", book.has("rk_changes")), book)
    yield from _yearly(steps, book)


def _reserved(steps: pl.DataFrame, book: Book) -> Iterator[pl.DataFrame]:
    steps = steps.with_columns(clause=book.term("rk_changes.clause"))
    agreed = steps.filter(rk_source="agreed")
    changed = "On {starts} RK goes from {old_rk_kw} to {rk_kw} kW, within its {rk_type} term"
    yield found(
        agreed.filter(rk_terms.LOWERED_IN_TERM),
        Warned.RK_LOWERED_IN_TERM,
        changed + " ({decision}, {clause}). It may be lowered from {next_term}. Check the row.",
        next_term=rk_terms.NEXT_TERM,
    )
    yield found(
        agreed.filter(rk_terms.raised_in_term(book)),
        Warned.RK_RAISED_IN_TERM,
        changed + ", sooner than {decision} ({clause}) allows a rise. Check the row.",
    )
    yield found(
        steps.filter(rk_terms.type_changed_early(book)),
        Warned.RK_TYPE_CHANGED_EARLY,
        "On {starts} the RK type goes from {old_rk_type}, held since {type_since}, to {rk_type}, "
        "sooner than {decision} ({clause}) allows. Check the row.",
    )
    allowed = rk_terms.allowed_changes_to_12m(book, pl.col("seasonal_point"))
    yield found(
        steps.filter(rk_terms.TO_12M, pl.col("changes_to_12m") > allowed),
        Warned.TOO_MANY_12M_CHANGES,
        "The change to 12m on {starts} is number {changes_to_12m} this year, and {decision} "
        "({clause}) allows {allowed}. Check the row.",
        allowed=allowed,
    )


def lowered_early(book: Book) -> pl.Expr:
    lowered = (pl.col("rk_source") == "agreed") & (pl.col("rk_kw") < pl.col("old_rk_kw"))
    return lowered & (_free_from("rk_since", "rk_lowering", book) > _STARTS)


def rate_changed_early(book: Book) -> pl.Expr:
    changed = (pl.col("contract_rate") != pl.col("old_contract_rate")) & pl.col("old_rate_binds")
    return changed & (_free_from("rate_since", "rate_change", book) > _STARTS)


def _free_from(since: str, key: str, book: Book) -> pl.Expr:
    """The first day on which a term that binds for some months may change again."""
    return pl.col(since).dt.offset_by(pl.format("{}mo", book.term(f"{key}.months")))


def _yearly(steps: pl.DataFrame, book: Book) -> Iterator[pl.DataFrame]:
    yield found(
        steps.filter(lowered_early(book)),
        Warned.NN_RK_LOWERED_EARLY,
        "On {starts} RK is lowered from {old_rk_kw} to {rk_kw} kW, which {decision} ({clause}) "
        "allows only from {free}. Check the row.",
        free=_free_from("rk_since", "rk_lowering", book),
        clause=book.term("rk_lowering.clause"),
    )
    yield found(
        steps.filter(rate_changed_early(book)),
        Warned.RATE_CHANGED_EARLY,
        "On {starts} the rate goes from {old_contract_rate} to {contract_rate}, which {decision} "
        "({clause}) allows only from {free}. Check the row.",
        free=_free_from("rate_since", "rate_change", book),
        clause=book.term("rate_change.clause"),
    )
