"""Notices an export that names no point, and was imported for two."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from sadzba.importer.storage.profile_files import Stored
from sadzba.profiles.catalogue import Catalogue
from sadzba.profiles.shards import rows_of, shards_of
from schemas.inputs import Profiles
from transforms.common.month import Month

# Two meters don't agree by chance on the times and values of this many different peaks.
_PROBES = 8
_SAME = ["interval_start", "active_kwh"]


def lookalikes(files: list[Stored], before: Catalogue) -> Iterator[str]:
    """Only the files of a single point are looked in, as such an export makes one."""
    singles = replace(before, files=[it for it in before.files if it.footer.only_point])
    for file in files:
        rows = file.export.rows
        if file.effects is None or rows["point_id"].n_unique() > 1:
            continue
        point = rows["point_id"][0]
        probes = rows.filter(pl.col("active_kwh") > 0).unique("active_kwh", keep="first")
        probes = probes.top_k(_PROBES, by="active_kwh").select(_SAME)
        months = set(map(Month.containing, probes["interval_start"]))
        shards = [it for month in months for it in shards_of(singles.touching(month), month)]
        at_probes = pl.col("interval_start").is_in(probes["interval_start"].implode())
        others = pl.concat([Profiles.no_rows(), *rows_of(shards, at_probes)])
        agreeing = others.filter(pl.col("point_id") != point).join(probes, on=_SAME)
        counts = agreeing.group_by("point_id").agg(count=pl.col("interval_start").n_unique())
        if twins := sorted(counts.filter(count=_PROBES)["point_id"]):
            yield (
                f"Warning: {file.export.path} has for {point} the same peaks that {twins[0]} has: "
                f"one file imported for two points? If it isn't {point}'s, delete {file.path}."
            )
