"""Reads a month's profiles: all in one pass, and then the days that it couldn't settle."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import polars as pl

from sadzba.common.terminal import progress_bar
from sadzba.profiles.catalogue import Catalogue
from sadzba.profiles.second_read import Work, batches_of, bit_of_shard, reread
from sadzba.profiles.shards import SHARD_ROWS, Shard, shards_of
from sadzba.profiles.workers import Workers
from transforms.common.findings import concat_findings, drop_held
from transforms.metering import irregular_days
from transforms.metering import faults
from transforms.metering.curves import Curves, curves_of, days_to_trace
from transforms.metering.days import Days
from transforms.metering.gaps import FEW_MISSING, gap_findings, gaps_in
from transforms.metering.measures import daily_loads, measures_of
from transforms.metering.placement import POINT, Placement, of_strangers
from transforms.metering.sums import Sums, first_pass

Summed = TypeVar("Summed", irregular_days.Mended, Curves)


@dataclass(frozen=True)
class Measured:
    measures: pl.DataFrame
    days: pl.DataFrame
    findings: pl.DataFrame
    rows: int
    points_read_twice: int


def measure(
    profiles: Catalogue,
    placement: Placement,
    outages: pl.DataFrame,
    estimate: bool,
    workers: Workers,
) -> Measured:
    if not placement.whole_portfolio:
        profiles = profiles.of_points(placement.points)
    files = profiles.touching(placement.month)
    rows = sum(group.rows for file in files for group in file.footer.row_groups)
    shards = shards_of(files, placement.month, min(SHARD_ROWS, rows // workers.pieces + 1))

    month = _Pass(shards, placement, workers)
    month.read()
    findings = month.mend()
    gaps = drop_held(gaps_in(month.days.records(), placement), findings)
    fillable = gaps.filter(pl.col("estimate_gaps") | (FEW_MISSING & estimate))["span"]
    loads = month.trace(profiles, drop_held(placement.spans, findings), fillable, outages)
    measures = measures_of(month.days.records(), loads, placement)
    there = pl.col("intervals_measured") + pl.col("intervals_estimated")
    short = measures.filter(there < pl.col("intervals_expected"))["span"]
    unfilled = pl.concat([short, gaps["span"].filter(~gaps["span"].is_in(fillable.implode()))])
    return Measured(
        measures,
        daily_loads(month.days.records()),
        concat_findings([findings, *gap_findings(gaps, unfilled, estimate), *month.strangers()]),
        month.rows,
        month.read_twice.n_unique(),
    )


class _Pass:
    """A month's days, as each read of its shards leaves them."""

    def __init__(self, shards: list[Shard], placement: Placement, workers: Workers) -> None:
        self._shards, self._placement, self._workers = shards, placement, workers
        self._with_strangers: list[Shard] = []
        self.days, self.rows = Days(placement), 0
        self.read_twice = pl.Series(dtype=pl.UInt32)

    def read(self) -> None:
        shards = self._shards
        with progress_bar(
            f"Reading {self._placement.month}", sum(it.rows for it in shards)
        ) as advance:
            for at, sums in enumerate(self._workers.map(sum_shard, shards, self._placement)):
                bit = pl.lit(bit_of_shard(at, len(shards)), pl.UInt64)
                self.days.add([it.with_columns(shards=bit) for it in sums])
                self.rows += sum(int(it["rows"].sum()) for it in sums)
                self._with_strangers += [shards[at]] * any(it["key"].has_nulls() for it in sums)
                # Advice and reports measure some points only, and commit nothing.
                if self._placement.whole_portfolio:
                    shards[at].take_checksums()
                advance(shards[at].rows)

    def mend(self) -> pl.DataFrame:
        """Sums the irregular days again. Gives their faults, and the energy with no contract."""
        placement = self._placement
        energy = [irregular_days.regular_uncontracted(self.days.records(), placement)]
        found: list[pl.DataFrame] = []
        for batch in self._again(irregular_days.irregular_days(self.days.records()), irregular_days.mended, []):
            found = [faults.faults_together([*found, *(it.faults for it in batch)])]
            energy += [it.uncontracted for it in batch]
        holds = faults.fault_findings(found[0], placement) if found else ()
        return concat_findings([*holds, faults.uncontracted_energy(pl.concat(energy), placement)])

    def trace(
        self, profiles: Catalogue, spans: pl.DataFrame, fillable: pl.Series, outages: pl.DataFrame
    ) -> list[pl.DataFrame]:
        """Adds the estimates and takes off the outages. Gives the traction groups' loads."""
        days = days_to_trace(self.days.records(), self._placement.month, spans, fillable, outages)
        borrowing = profiles.of_points(spans.filter("estimate_gaps")["point_id"])
        months = [self._placement.month - back for back in (1, 2) if days["estimate_gaps"].any()]
        earlier = [it for month in months for it in shards_of(borrowing.touching(month), month)]
        batches = self._again(days, partial(curves_of, outages=outages), earlier)
        return [it.group_loads for batch in batches for it in batch]

    def strangers(self) -> Iterator[pl.DataFrame]:
        """Points with no contract at all get a pass of their own, to tell their energy."""
        if self._with_strangers and self._placement.whole_portfolio:
            ids = pl.Series(dtype=pl.String)
            for more in self._workers.map(unknown_ids, self._with_strangers, self._placement):
                ids = pl.concat([ids, more]).unique()
            theirs = _Pass(self._with_strangers, of_strangers(self._placement, ids), self._workers)
            theirs.read()
            yield theirs.mend()

    def _again(
        self, days: pl.DataFrame, work: Work[Summed], earlier: list[Shard]
    ) -> Iterator[list[Summed]]:
        """Gives each batch's results, once their sums are among the days."""
        self.days.forget(days.filter("whole")["key"])
        self.read_twice = pl.concat([self.read_twice, days.select(POINT.unique()).to_series()])
        batches = list(batches_of(days, self._shards, earlier, self._workers.pieces))
        with progress_bar("Reading again", len(batches), many=2) as advance:
            for results in self._workers.map(reread, batches, (work, self._placement)):
                self.days.add([it for result in results for it in result.sums])
                advance(1)
                yield results


def sum_shard(shard: Shard, placement: Placement) -> Sums:
    with shard.naming_damage():
        return first_pass(shard.scan(), placement, shard.spelled_ids)


def unknown_ids(shard: Shard, placement: Placement) -> pl.Series:
    with shard.naming_damage():
        ids = placement.numbered(shard.scan().select(pl.col("point_id").unique()))
        return ids.filter(pl.col("point").is_null()).collect(engine="streaming")["point_id"]
