"""Measures a month from its profiles: one pass over all rows, then a second read of some days."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import polars as pl

from sadzba.common.object_stores import retry_timeouts
from sadzba.common.terminal import progress_bar
from sadzba.profiles.catalogue import Catalogue
from sadzba.profiles.frames import FrameCatalogue
from sadzba.profiles.point_ids import TRIMMED_ID
from sadzba.profiles.second_read import (
    DayProcessor,
    get_shard_bit,
    reread_batch,
    split_into_batches,
)
from sadzba.profiles.shards import SHARD_ROWS, Shard, split_into_shards
from sadzba.profiles.workers import Workers
from transforms.common.findings import concat_findings, drop_held
from transforms.common.month import Month
from transforms.metering import faults, irregular_days
from transforms.metering.curves import CurveSums, select_curve_days, sum_curves
from transforms.metering.days import DayTotals
from transforms.metering.gaps import HAS_FEW_GAPS, find_gaps, make_gap_findings
from transforms.metering.measures import compute_daily_loads, compute_span_measures
from transforms.metering.placement import POINT, Placement, build_unknown_points_placement
from transforms.metering.sums import DaySums, sum_raw_rows

SummedT = TypeVar("SummedT", irregular_days.IrregularDaySums, CurveSums)


@dataclass(frozen=True)
class ProfileMeasures:
    """What a month's profiles say."""

    measures: pl.DataFrame
    """One row per interval-metered span."""
    days: pl.DataFrame
    """One row per interval-metered span and day."""
    findings: pl.DataFrame
    rows: int
    """The number of profile rows in the month."""
    points_read_twice: int
    first_month_read: Month
    """The month itself, unless gaps were filled from earlier ones."""


@dataclass(frozen=True)
class ShardSums:
    """What the pass learns from one shard."""

    sums: DaySums
    unknown_ids: pl.Series
    """The distinct ids that the placement doesn't know."""
    scan_keys: tuple[str | None, ...]
    """The shard's scan keys, with None for each file that turned out to need pyarrow."""
    trims_ids: bool
    """Whether some id has spaces round it."""


def measure_month(
    profiles: Catalogue,
    placement: Placement,
    outages: pl.DataFrame,
    estimate: bool,
    workers: Workers,
) -> ProfileMeasures:
    """Read the profiles of the placement's month, and return each span's energy, peaks and faults.

    Args:
        profiles: The profile files of all months.
        placement: The month and the spans to measure.
        outages: The times when a point's compensator was out, which reduce its inductive energy.
        estimate: Whether to estimate the gaps of spans that have few, as --estimate-gaps asks.
        workers: Where the shards are read.
    """
    if not placement.whole_portfolio:
        profiles = profiles.narrow_to_points(placement.points)
    shards = _list_shards(profiles, placement.month, workers.min_pieces)
    reader = _MonthReader(shards, placement, workers)

    reader.sum_all_rows()
    findings = reader.reread_irregular_days()
    gaps = drop_held(find_gaps(reader.days.to_frame(), placement), findings)
    spans_to_fill = gaps.filter(pl.col("estimate_gaps") | (HAS_FEW_GAPS & estimate))["span"]
    spans = drop_held(placement.spans, findings)
    group_loads = reader.reread_curve_days(profiles, spans, spans_to_fill, outages)
    measures = compute_span_measures(reader.days.to_frame(), group_loads, placement)

    intervals = pl.col("intervals_measured") + pl.col("intervals_estimated")
    incomplete_spans = measures.filter(intervals < pl.col("intervals_expected"))["span"]
    unestimated_spans = gaps["span"].filter(~gaps["span"].is_in(spans_to_fill.implode()))
    unfilled_spans = pl.concat([incomplete_spans, unestimated_spans])
    daily_loads = compute_daily_loads(reader.days.to_frame())
    findings = concat_findings(
        [
            findings,
            *make_gap_findings(gaps, unfilled_spans, estimate),
            *reader.measure_unknown_points(),
        ]
    )
    return ProfileMeasures(
        measures,
        daily_loads,
        findings,
        reader.rows,
        reader.points_read_twice.n_unique(),
        reader.first_month_read,
    )


def _list_shards(profiles: Catalogue, month: Month, min_pieces: int = 1) -> list[Shard]:
    """Return the month's shards, small enough that the files give about `min_pieces` or more."""
    if isinstance(profiles, FrameCatalogue):
        return [profiles.make_shard(month)]
    files = profiles.files_for_month(month)
    row_count = sum(file.row_count for file in files)
    return split_into_shards(files, month, min(SHARD_ROWS, row_count // min_pieces + 1))


class _MonthReader:
    """Reads a month's shards, and keeps the totals per point and day up to date in `days`."""

    def __init__(self, shards: list[Shard], placement: Placement, workers: Workers) -> None:
        self._shards = list(shards)
        self._placement = placement
        self._workers = workers
        self._shards_with_unknown_points: list[Shard] = []
        self._unknown_ids = pl.Series(dtype=pl.String)
        self.days = DayTotals(placement)
        self.rows = 0
        self.first_month_read = placement.month
        self.points_read_twice = pl.Series(dtype=pl.UInt32)

    def sum_all_rows(self) -> None:
        """Run the pass: add the sums of every shard to `days`."""
        shards, placement = list(self._shards), self._placement
        total_rows = sum(shard.rows for shard in shards)
        with progress_bar(f"Reading {placement.month}", total_rows) as advance:
            for index, result in enumerate(self._workers.map(sum_shard, shards, placement)):
                sums = result.sums
                shard = replace(
                    shards[index], scan_keys=result.scan_keys, trims_ids=result.trims_ids
                )
                self._shards[index] = shard
                shard_bit = pl.lit(get_shard_bit(index, len(shards)), pl.UInt64)
                self.days.add([part.with_columns(shards=shard_bit) for part in sums])
                self.rows += sum(int(part["rows"].sum()) for part in sums)
                if placement.whole_portfolio and len(result.unknown_ids):
                    self._shards_with_unknown_points.append(shard)
                    self._unknown_ids = pl.concat([self._unknown_ids, result.unknown_ids]).unique()
                # Advice and reports measure only some points and commit nothing, so need no hashes.
                if placement.whole_portfolio:
                    shard.cache_file_hashes()
                advance(shard.rows)

    def reread_irregular_days(self) -> pl.DataFrame:
        """Sum the irregular days again from their valid, newest rows.

        Return the findings on faulty rows and on energy that falls under no contract.
        """
        placement = self._placement
        uncontracted = [irregular_days.select_regular_uncontracted(self.days.to_frame(), placement)]
        days = irregular_days.select_irregular_days(self.days.to_frame())
        fault_counts: list[pl.DataFrame] = []
        for results in self._reread(days, irregular_days.sum_irregular_days, []):
            # Merged after every batch, so that memory doesn't grow with the number of batches.
            fault_counts += [result.faults for result in results]
            fault_counts = [faults.merge_fault_counts(fault_counts)]
            uncontracted += [result.uncontracted for result in results]
        holds = faults.make_fault_findings(fault_counts[0], placement) if fault_counts else ()
        return concat_findings(
            [*holds, faults.make_uncontracted_findings(pl.concat(uncontracted), placement)]
        )

    def reread_curve_days(
        self,
        profiles: Catalogue,
        spans: pl.DataFrame,
        spans_to_fill: pl.Series,
        outages: pl.DataFrame,
    ) -> list[pl.DataFrame]:
        """Add estimates for gaps to `days`, and subtract the inductive energy of outages.

        Return the traction groups' load in each slot, as frames that must be added up.
        """
        month = self._placement.month
        days = select_curve_days(self.days.to_frame(), month, spans, spans_to_fill, outages)
        if days.is_empty():
            return []
        # With the event `estimate_gaps`, donors may lie in the two months before.
        event_profiles = profiles.narrow_to_points(spans.filter("estimate_gaps")["point_id"])
        earlier_shards = []
        if days["estimate_gaps"].any():
            for earlier in (month - 1, month - 2):
                earlier_shards += _list_shards(event_profiles, earlier)
                self.first_month_read = earlier
        batches = self._reread(days, partial(sum_curves, outages=outages), earlier_shards)
        return [result.group_loads for results in batches for result in results]

    def measure_unknown_points(self) -> Iterator[pl.DataFrame]:
        """Yield findings on the energy of points with no contract, from a pass of their own."""
        shards = self._shards_with_unknown_points
        if not shards:
            return
        placement = build_unknown_points_placement(self._placement, self._unknown_ids)
        reader = _MonthReader(shards, placement, self._workers)
        reader.sum_all_rows()
        yield reader.reread_irregular_days()

    def _reread(
        self, days: pl.DataFrame, process_days: DayProcessor[SummedT], earlier_shards: list[Shard]
    ) -> Iterator[list[SummedT]]:
        """Read some days again, and yield each batch's results after adding their sums to `days`.

        The old totals of the days marked `read_whole` are dropped first.
        """
        if days.is_empty():
            return
        self.days.reset(days.filter("read_whole")["key"])
        points = days.select(POINT.unique()).to_series()
        self.points_read_twice = pl.concat([self.points_read_twice, points])
        workers = self._workers
        batches = list(split_into_batches(days, self._shards, earlier_shards, workers.min_pieces))
        with progress_bar("Reading again", len(batches), many=2) as advance:
            for results in workers.map(reread_batch, batches, (process_days, self._placement)):
                self.days.add([part for result in results for part in result.sums])
                advance(1)
                yield results


@retry_timeouts
def sum_shard(shard: Shard, placement: Placement) -> ShardSums:
    """Return the sums of one shard's rows per point and day.

    Trimming every row's id is slow. So the ids are first taken as stored, and the shard is summed
    again only if one that matched no point has spaces round it.
    """
    return replace(shard, trims_ids=False).read(partial(_sum_rows, placement=placement))


def _sum_rows(shard: Shard, placement: Placement) -> ShardSums:
    sums = sum_raw_rows(shard.verify_and_scan(), placement, shard.spelled_ids)
    if not any(part["key"].has_nulls() for part in sums):
        return ShardSums(sums, pl.Series(dtype=pl.String), shard.scan_keys, trims_ids=False)
    ids = shard.scan().select(pl.col("point_id").unique()).collect(engine="streaming")
    trimmed_ids = ids.select(TRIMMED_ID)
    is_padded = not trimmed_ids.equals(ids)
    if is_padded:
        padded_shard = replace(shard, trims_ids=True)
        sums = sum_raw_rows(padded_shard.scan(), placement, shard.spelled_ids)
    unknown = placement.with_point_number(trimmed_ids.lazy()).filter(pl.col("point").is_null())
    return ShardSums(sums, unknown.collect()["point_id"], shard.scan_keys, is_padded)
