"""Notices when one export that names no point has been imported for two different points."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from sadzba.importer.storage.profile_files import StoredExport
from sadzba.profiles.catalogue import Catalogue
from sadzba.profiles.shards import read_matching_rows, split_into_shards
from schemas.inputs import Profiles
from transforms.common.month import Month

# Two meters don't agree by chance on the times and values of this many different peaks.
_PEAK_COUNT = 8
_COMPARED_COLUMNS = ["interval_start", "active_kwh"]


def warn_of_duplicate_imports(files: list[StoredExport], earlier: Catalogue) -> Iterator[str]:
    """Yield a warning for each new file whose highest values another point has too.

    Only the `earlier` files of a single point are searched, as such an export makes one of those.
    """
    single_point_files = replace(
        earlier, files=[profile for profile in earlier.files if profile.footer.only_point]
    )
    for file in files:
        rows = file.export.rows
        if file.effect_counts is None or rows["point_id"].n_unique() > 1:
            continue
        point = rows["point_id"][0]
        distinct_values = rows.filter(pl.col("active_kwh") > 0).unique("active_kwh", keep="first")
        peaks = distinct_values.top_k(_PEAK_COUNT, by="active_kwh").select(_COMPARED_COLUMNS)
        shards = [
            shard
            for month in set(map(Month.containing, peaks["interval_start"]))
            for shard in split_into_shards(single_point_files.files_for_month(month), month)
        ]
        is_peak_time = pl.col("interval_start").is_in(peaks["interval_start"].implode())
        stored = pl.concat([Profiles.no_rows(), *read_matching_rows(shards, is_peak_time)])
        matches = stored.filter(pl.col("point_id") != point).join(peaks, on=_COMPARED_COLUMNS)
        counts = matches.group_by("point_id").agg(count=pl.col("interval_start").n_unique())
        if other_points := sorted(counts.filter(count=_PEAK_COUNT)["point_id"]):
            yield (
                f"Warning: {file.export.path} has for {point} the same peaks that "
                f"{other_points[0]} has: one file imported for two points? If it isn't {point}'s, "
                f"delete {file.path}."
            )
