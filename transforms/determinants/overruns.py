"""Computes overruns: the kW by which a peak exceeds RK, MRK or the export MRK.

1. The RK overrun is the peak minus RK. If RK equals MRK, only MRK is overrun, unless the decision
   sets `both_at_equal_rk`.
2. The MRK overrun is the peak minus MRK. A kW above MRK thus counts in both, unless the decision
   sets `rk_stops_at_mrk`.
3. The export overrun is the export peak minus the export MRK.
4. None is below 0, and each is rounded if the decision says so.

Example: with an RK of 400 kW and an MRK of 500 kW, a peak of 520 kW overruns RK by 120 kW and MRK
by 20 kW. With `rk_stops_at_mrk`, it overruns RK by 100 kW.
"""

import polars as pl

from tariffs.book import Book
from transforms.common.money import rounded_to

_MRK, _PEAK = pl.col("mrk_kw"), pl.col("peak_kw")


def with_overruns(spans: pl.DataFrame, book: Book) -> pl.DataFrame:
    """Add `rk_overrun_kw`, `mrk_overrun_kw` and `export_overrun_kw`, each 0 if there is none."""

    def excess(load: pl.Expr, limit: pl.Expr) -> pl.Expr:
        return (load - limit).clip(0).fill_null(0)

    peak, rk = pl.col("judged_peak_kw"), pl.col("judged_rk_kw")
    capped = pl.when(book.term("overruns.rk_stops_at_mrk"), peak > _MRK).then(_MRK).otherwise(peak)
    is_rk_fined = rk.ne_missing(_MRK) | book.term("overruns.both_at_equal_rk")
    excesses = {
        "rk_overrun_kw": excess(pl.when(is_rk_fined).then(capped), rk),
        "mrk_overrun_kw": excess(pl.when("overruns_apply").then(_PEAK), _MRK),
        "export_overrun_kw": excess(pl.col("export_peak_kw"), pl.col("export_limit_kw")),
    }
    return spans.with_columns(**excesses).with_columns(
        rounded_to(pl.col(name), book.term("overruns.decimals")).alias(name) for name in excesses
    )
