"""The second read of a month's profiles: some of their rows, in batches of bounded size."""

import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from flows.basics.terminal import progress
from flows.profiles.catalogue import Catalogue
from flows.profiles.shards import rows_of, shards_of
from schemas.inputs import Profiles
from transforms.basics.month import Month
from transforms.metering.placement import Placement
from transforms.metering.proof import Suspects
from transforms.metering.runs import lies_in, slots_in, stamps_in

# The second read holds this many rows at a time, however many points need it.
BATCH_ROWS = 2_000_000
# Beyond this, a list of the wanted intervals would take too much memory.
LISTED_INTERVALS = 5_000_000
_POINT = pl.col("point_id")

Batches = Iterator[tuple[pl.DataFrame, pl.Series]]
"""Rows and their points' ids, with each point in one batch."""


def rows_in(profiles: Catalogue, runs: pl.DataFrame, month: Month, copies: int = 1) -> Batches:
    """Every row of the runs' intervals, and maybe of others. `copies` of each size the batches."""
    if runs.is_empty():
        return iter(())
    ids, stamps = runs["point_id"].unique(), stamps_in(runs, month)
    shards = shards_of(profiles.of_points(ids).touching(month), month)
    # Polars skips row groups by the stamps in files in time order, and by the ids in others.
    at_stamps = pl.col("interval_start").is_in(stamps.implode())
    of_points = _POINT.is_in(ids.implode())
    if (intervals := slots_in(runs)) > LISTED_INTERVALS:
        rows = rows_of(shards, at_stamps & of_points)
        return _batches(rows, ids, len(ids) * len(stamps) * copies)
    wanted = at_stamps & lies_in(runs, month)
    # Looking up each spelled id costs more than it saves.
    if not all(it.spelled_ids for it in shards):
        wanted &= of_points
    return _batches(rows_of(shards, wanted), ids, intervals * copies)


def suspect_rows(profiles: Catalogue, suspects: Suspects, placement: Placement) -> Batches:
    """All the month's rows of the suspects."""
    ids = suspects.point_ids
    wanted = _POINT.is_in(ids.implode())
    if suspects.strangers:
        wanted = (wanted | ~_POINT.is_in(placement.points.cast(pl.String).implode())).fill_null(
            True
        )
    else:
        profiles = profiles.of_points(ids)
    shards = shards_of(profiles.touching(placement.month), placement.month) if suspects.rows else []
    return _batches(rows_of(shards, wanted), ids, suspects.rows)


def _batches(chunks: Iterator[pl.DataFrame], ids: pl.Series, rows: int) -> Batches:
    count = -(-rows // BATCH_ROWS)
    if count <= 2:
        yield pl.concat([Profiles.no_rows(), *chunks]), ids
        return
    batch = _POINT.hash() % count
    with (
        tempfile.TemporaryDirectory(prefix="sadzba-") as scratch,
        progress("Reading again", 2 * rows) as advance,
    ):
        paths: dict[int, list[Path]] = defaultdict(list)
        for number, chunk in enumerate(chunks):
            keyed = chunk.with_columns(batch=batch)
            for (key,), part in keyed.partition_by(
                "batch", as_dict=True, include_key=False
            ).items():
                paths[key].append(Path(scratch) / f"{key}-{number}")
                part.write_ipc(paths[key][-1], compression="lz4")
            advance(len(chunk))
        for key in range(count):
            own = pl.concat([Profiles.no_rows(), *map(pl.read_ipc, paths[key])])
            yield own, ids.to_frame("point_id").filter(batch == key).to_series()
            advance(len(own))
