"""The kW by which a peak is over RK, MRK or the export MRK."""

import polars as pl

from tariffs.book import Book
from transforms.common.money import rounded_to

_MRK, _PEAK = pl.col("mrk_kw"), pl.col("peak_kw")


def with_overruns(spans: pl.DataFrame, book: Book) -> pl.DataFrame:
    """With RK = MRK, only MRK is overrun."""

    def over(load: pl.Expr, limit: pl.Expr) -> pl.Expr:
        return (load - limit).clip(0).fill_null(0)

    peak, rk = pl.col("judged_peak_kw"), pl.col("judged_rk_kw")
    capped = pl.when(book.term("overruns.rk_stops_at_mrk"), peak > _MRK).then(_MRK).otherwise(peak)
    excesses = {
        "rk_overrun_kw": over(pl.when(rk.ne_missing(_MRK)).then(capped), rk),
        "mrk_overrun_kw": over(pl.when("overruns_apply").then(_PEAK), _MRK),
        "export_overrun_kw": over(pl.col("export_peak_kw"), pl.col("export_limit_kw")),
    }
    return spans.with_columns(**excesses).with_columns(
        rounded_to(pl.col(name), book.term("overruns.decimals")).alias(name) for name in excesses
    )
