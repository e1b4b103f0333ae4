"""When an RK may change, at VN and VVN. The checks and the advice both ask here.

Each rule judges a step from the `old_*` terms to `rk_kw` and `rk_type` on the day `starts`.
`type_since` is the day on which the old type began. A term renews itself every 3 or 12 months.
"""

import polars as pl

from schemas.names import RK_TERM_MONTHS
from tariffs.book import Book
from transforms.common.month import month_number

_STARTS, _SINCE = pl.col("starts"), pl.col("type_since")
_OLD_TYPE, _TYPE = pl.col("old_rk_type"), pl.col("rk_type")
_TERM = _OLD_TYPE.replace_strict(RK_TERM_MONTHS, default=None, return_dtype=pl.Int32)
_ELAPSED = month_number(_STARTS) - month_number(_SINCE)
_ON_ITS_DAY = (_STARTS.dt.day() == 1) | (_STARTS.dt.day() == _SINCE.dt.day())
_TERM_ENDED = (_ELAPSED > 0) & (_ELAPSED % _TERM == 0) & _ON_ITS_DAY
_WITHIN_TERM = (
    (_TYPE == _OLD_TYPE) & (_TERM > 1) & ~_TERM_ENDED & (pl.col("mrk_kw") == pl.col("old_mrk_kw"))
)

TYPES = list(RK_TERM_MONTHS)
TO_12M = (_TYPE == "12m") & (_OLD_TYPE != "12m")
NEXT_TERM = _SINCE.dt.month_start().dt.offset_by(pl.format("{}mo", (_ELAPSED // _TERM + 1) * _TERM))
LOWERED_IN_TERM = _WITHIN_TERM & (pl.col("rk_kw") < pl.col("old_rk_kw"))


def raised_in_term(book: Book) -> pl.Expr:
    too_soon = (_ELAPSED % _TERM < book.term("rk_changes.raise_after_months")).fill_null(True)
    return _WITHIN_TERM & (pl.col("rk_kw") > pl.col("old_rk_kw")) & too_soon


def type_changed_early(book: Book) -> pl.Expr:
    """12m may be left after a set time, and the others after one term.

    12m starts as a term ends or, where the decision says so, at any month's start.
    """
    may_start = _TERM_ENDED | (book.term("rk_changes.to_12m_within_term") & _ON_ITS_DAY)
    wait = (
        pl.when(_OLD_TYPE == "12m")
        .then(book.term("rk_changes.leave_12m_after_months"))
        .otherwise(_TERM)
    )
    return (_TYPE != _OLD_TYPE) & ((wait > _ELAPSED) | (TO_12M & (_TERM > 1) & ~may_start))


def allowed_changes_to_12m(book: Book, seasonal: pl.Expr) -> pl.Expr:
    more = pl.when(seasonal).then(book.term("rk_changes.seasonal_changes_to_12m"))
    return pl.coalesce(more, book.term("rk_changes.changes_to_12m"))
