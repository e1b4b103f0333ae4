"""Which peak is held against which limit."""

import polars as pl

from tariffs.book import Book

_RK, _MRK, _PEAK = pl.col("rk_kw"), pl.col("mrk_kw"), pl.col("peak_kw")


def with_judged_peak(spans: pl.DataFrame, book: Book) -> pl.DataFrame:
    """A traction group is judged on its summed load, and blocked heating on VT alone."""
    applies, in_group = pl.col("overruns_apply"), pl.col("traction_group").is_not_null()
    groups = (
        spans.filter(in_group)
        .group_by("traction_group", "period_from")
        .agg(group_rk_kw=_RK.sum(), group_mrk_kw=_MRK.sum(), payer=pl.col("point_id").min())
    )
    judged = (
        applies
        & ~pl.col("trial")
        & ~pl.col("producer_own_use")
        & (pl.col("point_id") == pl.col("payer")).fill_null(True)
    )
    peak = (
        pl.when(in_group)
        .then("group_peak_kw")
        .when("blocked_heating")
        .then("vt_peak_kw")
        .otherwise(_PEAK)
    )
    export_mrk = pl.coalesce("export_mrk_kw", book.term("overruns.export.default_mrk_kw"))
    return spans.join(
        groups, on=["traction_group", "period_from"], how="left", maintain_order="left"
    ).with_columns(
        judged_peak_kw=pl.when(judged).then(peak),
        judged_rk_kw=pl.when(judged).then(pl.coalesce("group_rk_kw", _RK)),
        judged_mrk_kw=pl.coalesce("group_mrk_kw", _MRK),
        export_mrk_kw=pl.when(applies, book.has("overruns.export")).then(export_mrk),
    )
