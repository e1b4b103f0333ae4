"""The rules on when a rate, or an RK at NN, may change. The checks and the advice share them.

Each rule is an expression on a row that changes from the `old_*` terms to its own on the day
`starts`. A *move* is a change between the two rates of a break point.
"""

import polars as pl

from tariffs.book import Book

_STARTS = pl.col("starts")
_BREAKER = pl.col("breaker_a")
WITHIN_MONTH = _STARTS.dt.day() > 1


def first_allowed_day(since_column: str, key: str, book: Book) -> pl.Expr:
    """Return the first day on which a term may change again, after the wait that `key` states."""
    return pl.col(since_column).dt.offset_by(pl.format("{}mo", book.term(f"{key}.months")))


def is_rk_lowered_early(book: Book) -> pl.Expr:
    """Return whether an agreed RK is lowered before the decision's waiting period has passed."""
    lowered = (pl.col("rk_source") == "agreed") & (pl.col("rk_kw") < pl.col("old_rk_kw"))
    return lowered & (first_allowed_day("rk_since", "rk_lowering", book) > _STARTS)


def is_rate_changed_early(book: Book) -> pl.Expr:
    """Return whether the rate is changed before the decision's waiting period has passed.

    The decision may exempt a year's first moves, and a change that comes with a new breaker.
    """
    same_year = pl.col("old_starts").dt.year() == _STARTS.dt.year()
    moves = pl.when(same_year).then("old_moves").otherwise(0)
    free_move = _is_move(book) & (moves < book.term("rate_change.free_moves_a_year"))
    other_breaker = _BREAKER.is_not_null() & (
        _BREAKER.ne_missing(pl.col("old_breaker_a")) | (pl.col("phases") != pl.col("old_phases"))
    )
    free = free_move | (book.term("rate_change.free_with_breaker") & other_breaker)
    changed = (book.rate_name != pl.col("old_rate")) & pl.col("old_rate_binds")
    # A break point may choose the other side under a contract that hasn't changed its rate.
    chosen = pl.col("contract_rate") != pl.col("old_contract_rate")
    limited = book.term("rate_change.free_moves_a_year").is_not_null()
    early = first_allowed_day("rate_since", "rate_change", book) > _STARTS
    return changed & (chosen | limited) & early & ~free.fill_null(False)


def is_moved_within_month(book: Book) -> pl.Expr:
    """Return whether a move, which should apply from the next month, starts mid-month."""
    return _is_move(book) & WITHIN_MONTH & book.term("rate_change.free_moves_a_year").is_not_null()


def is_breaker_fitted_within_month(book: Book) -> pl.Expr:
    """Return whether a first breaker, which should count from the next month, starts mid-month."""
    fitted = pl.col("old_no_breaker") & _BREAKER.is_not_null()
    return fitted & WITHIN_MONTH & book.has("no_breaker.fitted_from_next_month")


def _is_move(book: Book) -> pl.Expr:
    """Return whether the rate changes from one rate of a break point to the other."""
    return (book.pair_name == pl.col("old_pair")) & (book.rate_name != pl.col("old_rate"))
