"""Which peak is held against which limit."""

import polars as pl

from tariffs.book import Book
from transforms.contracts.rollover import IN_TRACTION


def with_judged_peak(spans: pl.DataFrame, book: Book) -> pl.DataFrame:
    """Blocked heating is judged on VT alone. Those who order no RK can't overrun one."""
    applies = pl.col("overruns_apply")
    judged = pl.when(applies, ~pl.col("trial"), ~pl.col("producer_own_use"), ~IN_TRACTION)
    export_mrk = pl.coalesce("export_mrk_kw", book.term("overruns.export.default_mrk_kw"))
    return spans.with_columns(
        judged_peak_kw=judged.then(
            pl.when("blocked_heating").then("vt_peak_kw").otherwise("peak_kw")
        ),
        judged_rk_kw=judged.then("rk_kw"),
        export_limit_kw=pl.when(applies, book.has("overruns.export")).then(export_mrk),
    )
