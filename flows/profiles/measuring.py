"""Reads a month's profiles: all in one pass, and then what that couldn't settle."""

import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import polars as pl

from flows.basics.terminal import progress
from flows.profiles.catalogue import Catalogue
from flows.profiles.rereading import rows_in, suspect_rows
from flows.profiles.shards import Shard, shards_of
from transforms.basics.findings import gathered
from transforms.basics.month import Month
from transforms.metering import gaps, proof, sums
from transforms.metering.careful import estimated_sums, examine
from transforms.metering.measures import measures_of
from transforms.metering.placement import PLACE, POINT, Placement
from transforms.metering.repeats import counted_once

_UNMERGED_SUMS = 300_000
_POINT_ID = pl.col("point_id")

# Files in time order meet every point in turn. Polars sets aside the rows of the groups that its
# table can't hold, which triples the memory. It is set here to reach Dask's workers too.
os.environ.setdefault("POLARS_MAX_HOT_TABLE_SIZE", str(2**19))
pl.Config.reload_env_vars()


@dataclass(frozen=True)
class Measured:
    measures: pl.DataFrame
    findings: pl.DataFrame
    rows: int
    points_read_twice: int


class Workers:
    """Where the first pass runs: on this machine. A Dask cluster is a subclass."""

    address: str | None = None

    def shards(self, profiles: Catalogue, month: Month) -> list[Shard]:
        return shards_of(profiles.touching(month), month)

    def sums(
        self, shards: list[Shard], placement: Placement
    ) -> Iterator[tuple[Shard, pl.DataFrame]]:
        # Polars fills the cores by itself; a second query covers the first one's start and end.
        pool = ThreadPoolExecutor(2)
        try:
            yield from zip(
                shards, pool.map(sum_shard, shards, [placement] * len(shards)), strict=True
            )
        finally:
            pool.shutdown(cancel_futures=True)


def sum_shard(shard: Shard, placement: Placement) -> pl.DataFrame:
    with shard.naming_damage():
        return sums.first_pass(shard.scan(), placement, shard.spelled_ids).collect(
            engine="streaming"
        )


def measure(
    profiles: Catalogue,
    placement: Placement,
    outages: pl.DataFrame,
    estimate: bool,
    workers: Workers,
) -> Measured:
    month = placement.month
    raw = _first_pass(workers.shards(profiles, month), placement, workers)
    total, repeating = _less_repeats(profiles, raw, placement)
    spans = proof.balanced(total, placement)
    lone_gaps = proof.lone_gaps(spans, month)
    suspects = proof.suspects_in(total, spans, lone_gaps, outages["point_id"], placement)
    examined = [
        examine(rows, ids, placement, outages, estimate)
        for rows, ids in suspect_rows(profiles, suspects, placement)
    ]

    cleared = total.filter(~POINT.is_in(suspects.points.implode()))
    absent = lone_gaps.filter(~_POINT_ID.is_in(suspects.point_ids.implode()))
    filled, lending = _estimates(profiles, absent if estimate else absent.clear(), spans, placement)
    places = filled.select(PLACE).to_series()
    gap_findings = gaps.findings(month, absent, spans, places, tried=estimate)

    mended = sums.merged([cleared, filled, *(it.sums for it in examined)])
    return Measured(
        measures=measures_of(mended, pl.concat(it.group_loads for it in examined), placement),
        findings=gathered([gap_findings, *(it.findings for it in examined)]),
        rows=raw.select(pl.col("rows").cast(pl.Int64).sum()).item(),
        points_read_twice=pl.concat([repeating, suspects.point_ids, lending]).n_unique(),
    )


def _first_pass(shards: list[Shard], placement: Placement, workers: Workers) -> pl.DataFrame:
    partials: list[pl.DataFrame] = []
    with progress(f"Reading {placement.month}", sum(it.rows for it in shards)) as advance:
        for shard, partial in workers.sums(shards, placement):
            partials.append(partial)
            if sum(map(len, partials[1:])) > _UNMERGED_SUMS:
                partials = [sums.merged(partials)]
            advance(shard.rows)
    return sums.merged(partials)


def _less_repeats(
    profiles: Catalogue, total: pl.DataFrame, placement: Placement
) -> tuple[pl.DataFrame, pl.Series]:
    """The sums with each lone repeat counted once, and the points read for that."""
    repeats = proof.lone_repeats(proof.balanced(total, placement), placement.month)
    for rows, _ in rows_in(profiles, repeats, placement.month, copies=2):
        total = counted_once(total, rows, placement)
    return total, repeats["point_id"]


def _estimates(
    profiles: Catalogue, absent: pl.DataFrame, spans: pl.DataFrame, placement: Placement
) -> tuple[pl.DataFrame, pl.Series]:
    """The sums that fill the `absent` runs, and the points read for that."""
    donors = gaps.donor_runs(placement.month, absent, spans)
    filled = sums.merged(
        estimated_sums(rows, absent.filter(_POINT_ID.is_in(ids.implode())), spans, placement)
        for rows, ids in rows_in(profiles, donors, placement.month)
    )
    return filled, donors["point_id"]
