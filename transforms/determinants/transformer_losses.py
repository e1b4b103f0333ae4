"""Computes the losses of a transformer that the meter behind it can't see.

1. The measured kWh are raised by the contract's `transformer_loss_pct`.
2. For tg φ, the transformer's no-load kvarh are added, unless it is compensated, is the
   operator's, or is smaller than any in the decision's table.
3. In that table the row is the nearest rating at or below the transformer's, and the column is the
   nearest voltage at or above it, for its kind of steel.
4. A span gets those kvarh in proportion to its days, rounded to three decimals.

Example, from decision 0108/2018/E: at 4 %, 100,000 kWh are billed as 104,000 kWh. A 315 kVA
transformer of new steel at 35 kV falls in the row of 250 kVA, so it adds 160 × 24 = 3,840 kvarh a
month, or 1,920 kvarh for 15 days of 30.
"""

import polars as pl

from schemas.dtypes import EXACT
from schemas.findings import Warned
from tariffs.book import Book
from transforms.common.findings import make_findings
from transforms.common.lookup import with_band
from transforms.common.money import percent_of, rounded


def add_losses(measured: pl.Expr) -> pl.Expr:
    """Return a measured quantity raised by the span's percentage of transformer losses."""
    return measured + percent_of(measured, pl.col("transformer_loss_pct").fill_null(0))


def has_no_load_kvarh(book: Book) -> pl.Expr:
    """Return whether a span's transformer adds no-load kvarh to tg φ."""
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
    """Add `transformer_kvarh`, the span's no-load kvarh, and the table cell that they come from.

    The cell is in `transformer_row_kva`, `transformer_column_kv` and `transformer_month_kvarh`.
    `transformer_unlisted` is true if the table has no value for the transformer.
    """
    cells = book.transformer_cells
    table_keys = ["decision", "transformer_steel"]
    counted = spans.filter(pl.col("inductive_kvarh").is_not_null(), has_no_load_kvarh(book)).select(
        "span", *table_keys, "transformer_kva", "transformer_kv", "days", "month_days"
    )
    ratings = cells.select("decision", "kva").unique()
    with_row = with_band(
        counted, ratings, ["decision"], pl.col("transformer_kva"), "kva", "at_or_below"
    )
    with_cell = with_band(
        with_row, cells, [*table_keys, "kva"], pl.col("transformer_kv"), "kv", "at_or_above"
    )
    added = with_cell.select(
        "span",
        transformer_kvarh=rounded(pl.col("kvarh") * pl.col("days") / pl.col("month_days"), 3),
        transformer_row_kva="kva",
        transformer_column_kv="kv",
        transformer_month_kvarh="kvarh",
        transformer_unlisted=pl.col("kvarh").is_null(),
    )
    return spans.join(added, on="span", how="left", maintain_order="left")


def check_unlisted_transformers(spans: pl.DataFrame, book: Book) -> pl.DataFrame:
    """Return a warning for each span whose transformer has no value in the decision's table."""
    return make_findings(
        spans.filter("transformer_unlisted"),
        Warned.TRANSFORMER_NOT_IN_TABLE,
        "{decision} ({clause}) lists no kvarh for {transformer_kva} kVA at {transformer_kv} kV in "
        "{transformer_steel} steel, so none are added. Check the transformer's plate.",
        clause=book.term("decision.transformer_kvarh.clause"),
    )
