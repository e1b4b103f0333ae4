"""The rules on when an RK at VN or VVN may change. The checks and the advice share them.

Each rule is an expression on a row that changes from the `old_*` terms to `rk_kw` and `rk_type` on
the day `starts`. `type_since` is the day on which the old type began. An RK's *term* is the 3 or 12
months of its type, and renews itself: a 3m RK from 1 February may be lowered on 1 May, on 1 August,
and so on.
"""

import polars as pl

from schemas.names import RK_TERM_MONTHS
from tariffs.book import Book
from transforms.common.month import month_number

_STARTS, _SINCE = pl.col("starts"), pl.col("type_since")
_OLD_TYPE, _TYPE = pl.col("old_rk_type"), pl.col("rk_type")
_TERM_MONTHS = _OLD_TYPE.replace_strict(RK_TERM_MONTHS, default=None, return_dtype=pl.Int32)
_MONTHS_ELAPSED = month_number(_STARTS) - month_number(_SINCE)
_IS_RENEWAL_DAY = (_STARTS.dt.day() == 1) | (_STARTS.dt.day() == _SINCE.dt.day())
_TERM_ENDED = (_MONTHS_ELAPSED > 0) & (_MONTHS_ELAPSED % _TERM_MONTHS == 0) & _IS_RENEWAL_DAY
# A change of MRK frees the RK from its term.
_WITHIN_TERM = (
    (_TYPE == _OLD_TYPE)
    & (_TERM_MONTHS > 1)
    & ~_TERM_ENDED
    & (pl.col("mrk_kw") == pl.col("old_mrk_kw"))
)

RK_TYPES = list(RK_TERM_MONTHS)
TO_12M = (_TYPE == "12m") & (_OLD_TYPE != "12m")
NEXT_TERM_START = _SINCE.dt.month_start().dt.offset_by(
    pl.format("{}mo", (_MONTHS_ELAPSED // _TERM_MONTHS + 1) * _TERM_MONTHS)
)
LOWERED_IN_TERM = _WITHIN_TERM & (pl.col("rk_kw") < pl.col("old_rk_kw"))


def is_raised_too_soon(book: Book) -> pl.Expr:
    """Return whether RK rises within its term, sooner than the decision allows."""
    months_into_term = _MONTHS_ELAPSED % _TERM_MONTHS
    too_soon = (months_into_term < book.term("rk_changes.raise_after_months")).fill_null(True)
    return _WITHIN_TERM & (pl.col("rk_kw") > pl.col("old_rk_kw")) & too_soon


def is_type_changed_early(book: Book) -> pl.Expr:
    """Return whether the RK type changes sooner than the decision allows.

    12m may be left after the months that the decision states, and the other types after one term.
    12m may start when a term ends or, if the decision says so, at the start of any month.
    """
    may_start = _TERM_ENDED | (book.term("rk_changes.to_12m_within_term") & _IS_RENEWAL_DAY)
    wait = (
        pl.when(_OLD_TYPE == "12m")
        .then(book.term("rk_changes.leave_12m_after_months"))
        .otherwise(_TERM_MONTHS)
    )
    left_early = wait > _MONTHS_ELAPSED
    starts_12m_early = TO_12M & (_TERM_MONTHS > 1) & ~may_start
    return (_TYPE != _OLD_TYPE) & (left_early | starts_12m_early)


def is_changed_within_month(book: Book) -> pl.Expr:
    """Return whether RK or its type changes after the 1st, where the decision allows only that."""
    is_changed = (pl.col("rk_kw") != pl.col("old_rk_kw")) | (_TYPE != _OLD_TYPE)
    return is_changed & (_STARTS.dt.day() > 1) & book.term("rk_changes.on_first_day")


def allowed_changes_to_12m(book: Book, seasonal: pl.Expr) -> pl.Expr:
    """Return how many changes to 12m are allowed in a year. A seasonal point may have more."""
    more = pl.when(seasonal).then(book.term("rk_changes.seasonal_changes_to_12m"))
    return pl.coalesce(more, book.term("rk_changes.changes_to_12m"))
