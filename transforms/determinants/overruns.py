"""The energy and the kW that a measured span is billed for."""

import polars as pl

from tariffs.book import Book
from transforms.basics.money import percent_of, rounded_to

_RK, _MRK, _PEAK = pl.col("rk_kw"), pl.col("mrk_kw"), pl.col("peak_kw")


def with_losses(measured: pl.Expr) -> pl.Expr:
    return measured + percent_of(measured, pl.col("transformer_loss_pct").fill_null(0))


def with_billed_energy(spans: pl.DataFrame) -> pl.DataFrame:
    """Energy is raised by the transformer's losses. Local generation is used up span by span."""
    billed = pl.col("billed_kwh")
    nt = pl.when("two_bands").then(with_losses(pl.col("measured_nt_kwh")))
    spans = spans.with_columns(billed_kwh=with_losses(pl.col("measured_kwh")), nt_kwh=nt)
    generating = spans.filter("local_generation", ~pl.col("producer_own_use"))
    left = pl.col("generated_kwh") - (billed.cum_sum().over("point_id") - billed)
    exempt = generating.select("span", local_generation_kwh=left.clip(0, billed))
    return spans.join(exempt, on="span", how="left", maintain_order="left").with_columns(
        vt_kwh=billed - pl.col("nt_kwh")
    )


def with_overruns(spans: pl.DataFrame, book: Book) -> pl.DataFrame:
    """The kW over RK, MRK and the export MRK. With RK = MRK, only MRK is overrun."""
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
    spans = spans.join(
        groups, on=["traction_group", "period_from"], how="left", maintain_order="left"
    ).with_columns(
        judged_peak_kw=pl.when(judged).then(peak),
        judged_rk_kw=pl.when(judged).then(pl.coalesce("group_rk_kw", _RK)),
        judged_mrk_kw=pl.coalesce("group_mrk_kw", _MRK),
        export_mrk_kw=pl.when(applies, book.has("overruns.export")).then(export_mrk),
    )

    def over(load: pl.Expr, limit: pl.Expr) -> pl.Expr:
        return (load - limit).clip(0).fill_null(0)

    peak, rk, mrk = (pl.col(f"judged_{name}_kw") for name in ("peak", "rk", "mrk"))
    capped = (
        pl.when(book.term("overruns.rk_stops_at_mrk"))
        .then(peak.clip(upper_bound=mrk))
        .otherwise(peak)
    )
    excesses = {
        "rk_overrun_kw": over(pl.when(rk != mrk).then(capped), rk),
        "mrk_overrun_kw": over(pl.when(applies).then(_PEAK), _MRK),
        "export_overrun_kw": over(pl.col("export_peak_kw"), pl.col("export_mrk_kw")),
    }
    return spans.with_columns(**excesses).with_columns(
        rounded_to(pl.col(name), book.term("overruns.decimals")).alias(name) for name in excesses
    )


def with_billed_rk(spans: pl.DataFrame, book: Book) -> pl.DataFrame:
    """The kW that `capacity` charges for, and the type that prices them."""
    overran = (pl.col("rk_overrun_kw") > 0) | (pl.col("mrk_overrun_kw") > 0)
    trial = pl.col("trial")
    peak_instead = (
        pl.col("overrun_waived") & book.has("overruns.waiver_bills_peak") & overran & ~trial
    )
    by_kw = book.has("reserved") | (book.has("per_kw") & pl.col("contract_rk_kw").is_not_null())
    return spans.with_columns(
        peak_billed=peak_instead,
        billed_rk_kw=pl.when(trial)
        .then("trial_rk_kw")
        .when(peak_instead)
        .then(_PEAK)
        .when(by_kw)
        .then(_RK),
        rk_type=pl.when(trial)
        .then(book.term("trial.priced_at"))
        .when(peak_instead)
        .then(pl.lit("1m"))
        .otherwise("rk_type"),
        feeder_idle=pl.col("backup_for").is_not_null()
        & ((pl.col("measured_kwh") == 0) | pl.col("switched_by_operator")),
    )
