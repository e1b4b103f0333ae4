"""What `advise` writes and tells the terminal."""

from collections.abc import Iterator

import polars as pl
import polars.selectors as cs

from sadzba.common.text import format_table
from sadzba.pipeline.advising import Advice
from sadzba.tabular.table import ReadTable
from transforms.common.money import as_plain_text

_MONEY = ("today", "advised", "saving", "compensation", "surcharge")
_ROW = pl.col("source").str.extract(r"(\d+)$").cast(pl.Int64)


def contracts_table(advice: Advice, original: ReadTable) -> pl.DataFrame:
    """In the original's order, with its own extra columns, and its faulty rows still faulty."""
    rows = pl.concat([advice.contracts, original.rows.rejected.drop("fault")]).sort(
        _ROW, "valid_from"
    )
    texts = rows.with_columns(
        as_plain_text(pl.col(it)) for it in rows.select(cs.decimal()).columns
    ).cast(pl.String)
    whole = texts.update(original.unread, on="source")
    unused = [it for it in whole.columns if it not in original.columns and not whole[it].count()]
    return whole.join(original.unknown, on="source", how="left", maintain_order="left").drop(
        "source", *unused
    )


def advice_summary(advice: Advice) -> Iterator[str]:
    points = advice.points
    totals = (
        points.drop_nulls("currency")
        .group_by("currency")
        .agg(pl.col(_MONEY).sum())
        .sort("currency")
    )
    rows = [points] + [totals.with_columns(point_id=pl.lit("Total"))] * (len(points) > 1)
    dearer = (pl.col("saving") < 0) & pl.col("point_id").is_in(points["point_id"].implode())
    note = pl.coalesce(
        pl.format("as it was: {}", "reason"),
        pl.when(dearer).then(pl.lit("dearer, as today's terms change sooner than is allowed")),
    )
    yield from format_table(
        pl.concat(rows, how="diagonal").select("point_id", *_MONEY, "currency", note=note)
    )
    if len(advice.doubts):
        yield from ["", "The costs rest on doubtful data. `sadzba settle --dry-run` says more."]
        doubts = advice.doubts.group_by("point_id", "code").agg(
            months=pl.col("month").unique().sort().str.join(", ")
        )
        yield from format_table(doubts.sort("point_id", "code"))
    yield ""
    yield "Costs are without VAT. `compensation` is what full power-factor compensation would save"
    yield "on today's terms: the `surcharge`, and capacitive supply."
