"""Writes advised terms into the contracts. Days outside the advice keep their terms."""

import polars as pl

from tariffs.book import LAST_DAY, Book
from transforms.advice.costs import TERMS
from transforms.contracts.periods import ACCOUNT, periods_of

_FROM, _TO = pl.col("valid_from"), pl.col("valid_to")


def rewritten(contracts: pl.DataFrame, advised: pl.DataFrame, book: Book) -> pl.DataFrame:
    """An advised row becomes its part before the advice, the advised parts, and the rest."""
    runs = (
        advised.sort("source", "period_from")
        .group_by(pl.struct("source", *TERMS).rle_id().alias("run"))
        .agg(
            pl.col("source", *TERMS).first(),
            valid_from=pl.col("period_from").min(),
            valid_to=pl.col("period_to").max(),
        )
        .drop("run")
    )
    reach = runs.group_by("source").agg(first=_FROM.min(), last=_TO.max())
    cut = contracts.join(reach, on="source")
    eve, morrow = pl.col("first").dt.offset_by("-1d"), pl.col("last").dt.offset_by("1d")
    kept = [
        contracts.join(reach, on="source", how="anti"),
        cut.filter(pl.col("first") > _FROM).with_columns(valid_to=eve),
        cut.filter(pl.col("last") < _TO.fill_null(LAST_DAY)).with_columns(valid_from=morrow),
    ]
    old = pl.concat(it.select(contracts.columns) for it in kept)
    new = runs.join(contracts.drop(*TERMS, "valid_from", "valid_to"), on="source")
    return pl.concat(
        [_rollover_spelt_out(old, new, contracts, book), new.select(contracts.columns)]
    )


def _rollover_spelt_out(
    old: pl.DataFrame, new: pl.DataFrame, contracts: pl.DataFrame, book: Book
) -> pl.DataFrame:
    """The first row after the advice would otherwise take its RK over from the advice."""
    ends = new.filter(pl.col("rk_type").is_not_null()).group_by(ACCOUNT).agg(last=_TO.max())
    theirs = contracts.join(ends, on="point_id", how="semi")
    rolled = (
        periods_of(theirs, book)
        .join(ends, on=ACCOUNT, maintain_order="left")
        .filter(pl.col("ends") > pl.col("last"), ~pl.col("trial"))
        .unique(ACCOUNT, keep="first")
        .filter("reserves", pl.col("contract_rk_kw").is_null())
        .select("source", "last", rolled_rk_kw="rk_kw", rolled_rk_type="rk_type")
    )
    later = pl.when(pl.col("last") < _FROM)
    return (
        old.join(rolled, on="source", how="left")
        .with_columns(
            later.then(f"rolled_{it}").otherwise(it).alias(it) for it in ("rk_kw", "rk_type")
        )
        .select(old.columns)
    )
