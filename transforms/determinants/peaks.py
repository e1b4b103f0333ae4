"""Decides which peak is compared with which limit.

1. The peak is four times the kWh of the span's highest interval. It is measured in
   `metering/sums.py`, for each day, and `metering/measures.py`, for each span.
2. It is compared with the limits only where overruns apply.
3. A trial, a producer's own use and a member of a traction group order no RK, so they can't
   overrun one.
4. With blocked heating, RK is compared with the peak of VT alone. MRK is still compared with the
   peak of all intervals.
5. The export peak is compared with the contract's export MRK, or else the decision's default.

Example: the highest interval has 130 kWh, and the highest in VT has 95 kWh. The peak is 520 kW, but
with blocked heating only 380 kW is compared with RK.
"""

import polars as pl

from tariffs.book import Book
from transforms.contracts.rollover import IN_TRACTION


def with_judged_peak(spans: pl.DataFrame, book: Book) -> pl.DataFrame:
    """Add `judged_peak_kw` and the `judged_rk_kw` that it is compared with, and `export_limit_kw`.

    Each is null where that comparison isn't made.
    """
    applies = pl.col("overruns_apply")
    judged = pl.when(applies, ~pl.col("trial"), ~pl.col("producer_own_use"), ~IN_TRACTION)
    export_mrk = pl.coalesce("export_mrk_kw", book.term("overruns.export.default_mrk_kw"))
    return spans.with_columns(
        judged_peak_kw=judged.then(
            pl.when("blocked_heating").then("vt_peak_kw").otherwise("peak_kw")
        ),
        judged_rk_kw=judged.then("rk_kw"),
        export_limit_kw=pl.when("export_overruns_apply").then(export_mrk),
    )
