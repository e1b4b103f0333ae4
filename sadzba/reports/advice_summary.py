"""Formats the result of `sadzba advise`: the new contracts table and the terminal's summary."""

from collections.abc import Iterator

import polars as pl
import polars.selectors as cs

from sadzba.common.text import format_table
from sadzba.pipeline.advising import Advice
from sadzba.tabular.table import ParsedTable
from transforms.common.money import as_plain_text

_MONEY_COLUMNS = ("today", "advised", "saving", "compensation", "surcharge")
_SOURCE_ROW_NUMBER = pl.col("source").str.extract(r"(\d+)$").cast(pl.Int64)


def build_advised_contracts(advice: Advice, original: ParsedTable) -> pl.DataFrame:
    """Return the contracts table with the advised terms, with every column as text.

    It keeps the original's row order and extra columns, and its faulty rows as they were.
    """
    rows = pl.concat([advice.contracts, original.rows.rejected.drop("fault")]).sort(
        _SOURCE_ROW_NUMBER, "valid_from"
    )
    texts = rows.with_columns(
        as_plain_text(pl.col(name)) for name in rows.select(cs.decimal()).columns
    ).cast(pl.String)
    table = texts.update(original.unreadable_cells, on="source")
    unused = [
        name for name in table.columns if name not in original.columns and not table[name].count()
    ]
    return table.join(
        original.unknown_columns, on="source", how="left", maintain_order="left"
    ).drop("source", *unused)


def summarise_advice(advice: Advice) -> Iterator[str]:
    """Yield the lines that give each point's cost today, its advised cost and the saving."""
    points = advice.points
    totals = (
        points.drop_nulls("currency")
        .group_by("currency")
        .agg(pl.col(_MONEY_COLUMNS).sum())
        .sort("currency")
    )
    rows = [points]
    if len(points) > 1:
        rows.append(totals.with_columns(point_id=pl.lit("Total")))
    costs_more = (pl.col("saving") < 0) & pl.col("point_id").is_in(points["point_id"].implode())
    note = pl.coalesce(
        pl.format("as it was: {}", "reason"),
        pl.when(costs_more).then(
            pl.lit("costs more, as today's terms change sooner than is allowed")
        ),
    )
    yield from format_table(
        pl.concat(rows, how="diagonal").select("point_id", *_MONEY_COLUMNS, "currency", note=note)
    )
    if len(advice.doubts):
        yield from [
            "",
            "The costs are based on doubtful data. `sadzba settle --dry-run` says more.",
        ]
        doubts = advice.doubts.group_by("point_id", "code").agg(
            months=pl.col("month").unique().sort().str.join(", ")
        )
        yield from format_table(doubts.sort("point_id", "code"))
    yield ""
    yield "Costs are without VAT. `compensation` is what full power-factor compensation would save"
    yield "on today's terms: the `surcharge`, and capacitive supply."
