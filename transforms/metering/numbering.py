"""Finds each row's point number by a perfect hash of the ids.

A cast to an enum does the same, and quickly where a file keeps its ids in a dictionary. Where it
spells out each row's id, as files in time order do, the cast waits for memory on every row. Gathers
don't wait, and three of them take a quarter of the time.
"""

from dataclasses import dataclass

import polars as pl

_HASH = pl.col("id_hash")
_CELLS_PER_ID, _CELLS_PER_SEED = 4, 8
_TRIES = 100


@dataclass(frozen=True)
class IdTable:
    hashes: pl.Series
    """By point number."""
    seeds: pl.Series
    numbers: pl.Series
    """By cell."""

    def numbered(self, rows: pl.LazyFrame) -> pl.LazyFrame:
        """Adds `point`, which is null unless all 64 bits of the id's hash are that point's."""
        return (
            rows.with_columns(id_hash=pl.col("point_id").hash())
            .with_columns(point=pl.lit(self.numbers).gather(_cell(self.seeds)))
            .with_columns(point=pl.when(pl.lit(self.hashes).gather("point") == _HASH).then("point"))
            .drop("id_hash")
        )


def id_table(ids: pl.Series) -> IdTable | None:
    """Draws new seeds until each id has a cell of its own. None if that can't be had."""
    hashes = ids.hash().to_frame("id_hash")
    cells = _CELLS_PER_SEED << (len(ids) * _CELLS_PER_ID // _CELLS_PER_SEED).bit_length()
    seeds = pl.ones(cells // _CELLS_PER_SEED, pl.UInt32, eager=True)
    for attempt in range(_TRIES if len(ids) else 0):
        clashing = hashes.filter(~_cell(seeds).is_first_distinct())
        if clashing.is_empty():
            numbers = pl.zeros(cells, pl.UInt32, eager=True).scatter(
                hashes.select(_cell(seeds)).to_series(), pl.int_range(len(ids), eager=True)
            )
            return IdTable(hashes.to_series(), seeds, numbers)
        buckets = clashing.select(_bucket(seeds)).to_series()
        odd = buckets.hash(attempt).cast(pl.UInt32, wrap_numerical=True) | 1
        seeds = seeds.scatter(buckets, odd)
    return None


def _bucket(seeds: pl.Series) -> pl.Expr:
    return _HASH.cast(pl.UInt32, wrap_numerical=True) & (len(seeds) - 1)


def _cell(seeds: pl.Series) -> pl.Expr:
    """The top bits of the hash's upper half times its bucket's seed."""
    upper = (_HASH // 2**32).cast(pl.UInt32, wrap_numerical=True)
    return upper * pl.lit(seeds).gather(_bucket(seeds)) // (2**32 // _CELLS_PER_SEED // len(seeds))
