"""Writes advised terms into the contract rows. Days outside the advice keep their terms."""

import polars as pl

from tariffs.book import LAST_DAY, Book
from transforms.advice.costs import OPTION_TERMS
from transforms.contracts.periods import ACCOUNT, build_periods

_FROM, _TO = pl.col("valid_from"), pl.col("valid_to")


def apply_advice(contracts: pl.DataFrame, advised: pl.DataFrame, book: Book) -> pl.DataFrame:
    """Return the contract rows with the advised terms in them.

    An advised row is split into its days before the advice, one row per run of equal advised terms,
    and its days after the advice.
    """
    runs = (
        advised.sort("source", "period_from")
        .group_by(pl.struct("source", *OPTION_TERMS).rle_id().alias("run"))
        .agg(
            pl.col("source", *OPTION_TERMS).first(),
            valid_from=pl.col("period_from").min(),
            valid_to=pl.col("period_to").max(),
        )
        .drop("run")
    )
    advised_days = runs.group_by("source").agg(first=_FROM.min(), last=_TO.max())
    cut = contracts.join(advised_days, on="source")
    day_before, day_after = pl.col("first").dt.offset_by("-1d"), pl.col("last").dt.offset_by("1d")
    kept = [
        contracts.join(advised_days, on="source", how="anti"),
        cut.filter(pl.col("first") > _FROM).with_columns(valid_to=day_before),
        cut.filter(pl.col("last") < _TO.fill_null(LAST_DAY)).with_columns(valid_from=day_after),
    ]
    old = pl.concat(rows.select(contracts.columns) for rows in kept)
    new = runs.join(contracts.drop(*OPTION_TERMS, "valid_from", "valid_to"), on="source")
    return pl.concat(
        [_with_explicit_rollover(old, new, contracts, book), new.select(contracts.columns)]
    )


def _with_explicit_rollover(
    old: pl.DataFrame, new: pl.DataFrame, contracts: pl.DataFrame, book: Book
) -> pl.DataFrame:
    """Write out the RK that rolls over into each account's first row after the advice.

    Left empty, that row would take the advised RK instead of the one that it has today.
    """
    ends = new.filter(pl.col("rk_type").is_not_null()).group_by(ACCOUNT).agg(last=_TO.max())
    their_contracts = contracts.join(ends, on="point_id", how="semi")
    rolled = (
        build_periods(their_contracts, book)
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
            later.then(f"rolled_{column}").otherwise(column).alias(column)
            for column in ("rk_kw", "rk_type")
        )
        .select(old.columns)
    )
