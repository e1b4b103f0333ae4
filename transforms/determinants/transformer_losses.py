"""What a transformer loses behind the meter: a share of the energy, and no-load kvarh."""

import polars as pl

from schemas.dtypes import EXACT
from schemas.findings import Warned
from tariffs.book import Book
from transforms.common.findings import make_findings
from transforms.common.lookup import with_band
from transforms.common.money import percent_of, rounded


def with_losses(measured: pl.Expr) -> pl.Expr:
    return measured + percent_of(measured, pl.col("transformer_loss_pct").fill_null(0))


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


def with_transformer_kvarh(spans: pl.DataFrame, book: Book) -> pl.DataFrame:
    """The row is the nearest rating at or below; the column, the first voltage at or above."""
    cells = book.transformer_cells
    table = ["decision", "transformer_steel"]
    counted = spans.filter(
        pl.col("inductive_kvarh").is_not_null(), transformer_counts(book)
    ).select("span", *table, "transformer_kva", "transformer_kv", "days", "month_days")
    ratings = cells.select("decision", "kva").unique()
    rated = with_band(
        counted, ratings, ["decision"], pl.col("transformer_kva"), "kva", "at_or_below"
    )
    placed = with_band(rated, cells, [*table, "kva"], pl.col("transformer_kv"), "kv", "at_or_above")
    added = placed.select(
        "span",
        transformer_kvarh=rounded(pl.col("kvarh") * pl.col("days") / pl.col("month_days"), 3),
        transformer_row_kva="kva",
        transformer_column_kv="kv",
        transformer_month_kvarh="kvarh",
        transformer_unlisted=pl.col("kvarh").is_null(),
    )
    return spans.join(added, on="span", how="left", maintain_order="left")


def unlisted_transformers(spans: pl.DataFrame, book: Book) -> pl.DataFrame:
    return make_findings(
        spans.filter("transformer_unlisted"),
        Warned.TRANSFORMER_NOT_IN_TABLE,
        "{decision} ({clause}) lists no kvarh for {transformer_kva} kVA at {transformer_kv} kV in "
        "{transformer_steel} steel, so none are added. Check the transformer's plate.",
        clause=book.term("decision.transformer_kvarh.clause"),
    )
