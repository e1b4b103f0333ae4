"""When a rate, or an RK at NN, may change. The checks and the advice both ask here.

Each rule judges a step from the `old_*` terms to the row's own on the day `starts`. A *move* is a
change between the two rates of a break point.
"""

import polars as pl

from tariffs.book import Book

_STARTS = pl.col("starts")
_BREAKER = pl.col("breaker_a")
WITHIN_MONTH = _STARTS.dt.day() > 1


def free_from(since: str, key: str, book: Book) -> pl.Expr:
    """The first day on which a term that binds for some months may change again."""
    return pl.col(since).dt.offset_by(pl.format("{}mo", book.term(f"{key}.months")))


def lowered_early(book: Book) -> pl.Expr:
    lowered = (pl.col("rk_source") == "agreed") & (pl.col("rk_kw") < pl.col("old_rk_kw"))
    return lowered & (free_from("rk_since", "rk_lowering", book) > _STARTS)


def rate_changed_early(book: Book) -> pl.Expr:
    """The wait may bind neither a year's first moves, nor a change that goes with the breaker's."""
    same_year = pl.col("old_starts").dt.year() == _STARTS.dt.year()
    moves = pl.when(same_year).then("old_moves").otherwise(0)
    free_move = _moved(book) & (moves < book.term("rate_change.free_moves_a_year"))
    other_breaker = _BREAKER.is_not_null() & (
        _BREAKER.ne_missing(pl.col("old_breaker_a")) | (pl.col("phases") != pl.col("old_phases"))
    )
    free = free_move | (book.term("rate_change.free_with_breaker") & other_breaker)
    changed = (book.rate_name != pl.col("old_rate")) & pl.col("old_rate_binds")
    # A break point may choose the other side under a contract that hasn't changed its rate.
    chosen = pl.col("contract_rate") != pl.col("old_contract_rate")
    limited = book.term("rate_change.free_moves_a_year").is_not_null()
    early = free_from("rate_since", "rate_change", book) > _STARTS
    return changed & (chosen | limited) & early & ~free.fill_null(False)


def moved_within_month(book: Book) -> pl.Expr:
    return _moved(book) & WITHIN_MONTH & book.term("rate_change.free_moves_a_year").is_not_null()


def fitted_within_month(book: Book) -> pl.Expr:
    fitted = pl.col("old_no_breaker") & _BREAKER.is_not_null()
    return fitted & WITHIN_MONTH & book.has("no_breaker.fitted_from_next_month")


def _moved(book: Book) -> pl.Expr:
    return (book.pair_name == pl.col("old_pair")) & (book.rate_name != pl.col("old_rate"))
