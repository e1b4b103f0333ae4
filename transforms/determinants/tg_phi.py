"""tg φ, with the transformer's share in it, and the band of cos φ that it falls in."""

from collections.abc import Iterator

import polars as pl

from schemas.dtypes import EXACT
from schemas.findings import Warned
from tariffs.book import Book
from tariffs.decision import TG_PHI_STEP
from transforms.basics.findings import found
from transforms.basics.lookup import with_band
from transforms.basics.money import exact, ratio, rounded
from transforms.contracts.periods import ACCOUNT

_KVARH, _KWH, _TG_PHI = pl.col("tg_phi_kvarh"), pl.col("tg_phi_kwh"), pl.col("tg_phi")
_BEYOND_ANY_BAND = 10**9
_JUDGED = pl.col("assessed") & pl.col("inductive_kvarh").is_not_null()


def transformer_counts(book: Book) -> pl.Expr:
    """Whether the transformer's no-load kvarh are added. A small one has none."""
    smallest = book.transformer_cells.group_by("decision").agg(pl.col("kva").min())
    listed_from = pl.col("decision").replace_strict(
        smallest["decision"], smallest["kva"], default=None, return_dtype=EXACT
    )
    return (
        pl.col("assessed")
        & pl.col("transformer_loss_pct").is_not_null()
        & (pl.col("transformer_kva") >= listed_from).fill_null(False)
        & ~pl.col("transformer_compensated")
        & ~pl.col("operator_substation")
    )


def with_tg_phi(spans: pl.DataFrame, book: Book) -> pl.DataFrame:
    """One customer's assessed spans at a point share one tg φ, from their sums."""
    spans = _with_transformer_kvarh(spans, book)
    kvarh = pl.col("inductive_kvarh") + pl.col("transformer_kvarh").fill_null(0)
    judged = (
        spans.filter(_JUDGED)
        .select(
            "span",
            "decision",
            "agreed_cos_phi",
            tg_phi_kvarh=kvarh.sum().over(ACCOUNT),
            tg_phi_kwh=pl.col("billed_kwh").sum().over(ACCOUNT),
        )
        .with_columns(tg_phi=_tg_phi())
    )
    banded = _with_band(judged, book).drop("decision", "agreed_cos_phi")
    return spans.join(banded, on="span", how="left", maintain_order="left")


def _tg_phi() -> pl.Expr:
    # A stray millionth of a kWh must not overflow the quotient.
    capped = (
        pl.when(_KVARH / _BEYOND_ANY_BAND > _KWH).then(_KVARH / _BEYOND_ANY_BAND).otherwise(_KWH)
    )
    return pl.when(_KWH > 0).then(rounded(ratio(_KVARH, capped), 3))


def _with_transformer_kvarh(spans: pl.DataFrame, book: Book) -> pl.DataFrame:
    """The row is the nearest rating at or below; the column, the first voltage at or above."""
    cells = book.transformer_cells
    table = ["decision", "transformer_steel"]
    counted = spans.filter(_JUDGED, transformer_counts(book)).select(
        "span", *table, "transformer_kva", "transformer_kv", "days", "month_days"
    )
    ratings = cells.select("decision", "kva").unique()
    rated = with_band(
        counted, ratings, ["decision"], pl.col("transformer_kva"), "kva", "at_or_below"
    )
    placed = with_band(rated, cells, [*table, "kva"], pl.col("transformer_kv"), "kv", "at_or_above")
    added = placed.select(
        "span",
        transformer_kvarh=rounded(pl.col("kvarh") * pl.col("days") / pl.col("month_days"), 3),
        transformer_unlisted=pl.col("kvarh").is_null(),
    )
    return spans.join(added, on="span", how="left", maintain_order="left")


def _with_band(judged: pl.DataFrame, book: Book) -> pl.DataFrame:
    """An agreed cos φ picks its own row. With kvarh but no kWh, the top band applies."""
    bands = book.tg_phi_bands
    agreed, percent = pl.col("agreed_cos_phi"), pl.col("surcharge_percent")
    by_cos_phi = bands.select(
        "decision", agreed_from="band_from", agreed_row=pl.col("cos_phi").fill_null(0)
    )
    limits = bands.group_by("decision").agg(
        tg_phi_limit=pl.col("band_from").filter(percent > 0).min() - exact(TG_PHI_STEP),
        best_cos_phi=pl.col("cos_phi").max(),
    )
    tg_phi = (
        pl.when(agreed > pl.col("best_cos_phi")).then(0)
        .when(agreed.is_not_null()).then("agreed_from")
        .when(_KWH == 0, _KVARH > 0).then(_BEYOND_ANY_BAND)
        .otherwise(_TG_PHI)
    )  # fmt: skip
    # Beyond the table cos φ is only shown, never priced, so a float may work it out.
    computed = (1 / (1 + _TG_PHI.cast(pl.Float64) ** 2).sqrt()).cast(pl.Decimal(3, 2)).cast(EXACT)
    return (
        judged.join(limits, on="decision")
        .pipe(with_band, by_cos_phi, ["decision"], agreed, "agreed_row", "at_or_below")
        .pipe(with_band, bands, ["decision"], tg_phi, "band_from", "at_or_below")
        .with_columns(percent.fill_null(0), cos_phi=pl.coalesce("cos_phi", agreed, computed))
        .drop("agreed_from", "agreed_row", "best_cos_phi")
    )


def reactive_findings(spans: pl.DataFrame, book: Book) -> Iterator[pl.DataFrame]:
    yield found(
        spans.filter("assessed", ~_JUDGED),
        Warned.TG_PHI_UNMEASURED,
        "tg φ is unmeasured from {period_from} to {period_to}, as `inductive_kvarh` is empty, so "
        "no surcharge is billed. Supply it if it was measured.",
    )
    yield found(
        spans.filter(_KWH == 0, _KVARH > 0),
        Warned.REACTIVE_WITHOUT_ACTIVE,
        "From {period_from} there are {tg_phi_kvarh} kvarh but no kWh, which falls in the top band "
        "of tg φ. Check the meter.",
    )
    yield found(
        spans.filter("transformer_unlisted"),
        Warned.TRANSFORMER_NOT_IN_TABLE,
        "{decision} ({clause}) lists no kvarh for {transformer_kva} kVA at {transformer_kv} kV in "
        "{transformer_steel} steel, so none are added. Check the transformer's plate.",
        clause=book.term("decision.transformer_kvarh.clause"),
    )
