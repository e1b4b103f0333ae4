"""Writes exports under DATA/profiles, each once."""

import re
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import polars as pl

from flows.basics.errors import InputError
from flows.basics.files import replacing
from flows.basics.places import check_outside_profiles
from flows.importing.exports import INTERVAL, Export
from flows.importing.revisions import newest, revised
from flows.profiles.catalogue import Catalogue, catalogue_of
from flows.profiles.shards import rows_of, shards_of
from schemas.inputs import Profiles
from transforms.basics.month import Month

_ALWAYS = ("point_id", "interval_start", "active_kwh", "revision")


@dataclass(frozen=True)
class Stored:
    export: Export
    path: Path
    written: bool
    effects: dict[str, int]
    """Its rows by their `effect`. If it was imported before, the effect that they would have."""


@dataclass(frozen=True)
class Imported:
    files: list[Stored]
    in_force: pl.DataFrame
    """What a settlement now reads for the files' intervals."""


def store(exports: list[Export], data: Path, again: bool) -> Imported:
    """A file that is known is passed over, or it would undo the corrections that followed it."""
    if data.is_file():
        raise InputError(f"{data} is a file. Give the DATA folder with --into.")
    check_outside_profiles(data, "--into")
    folder = data / "profiles"
    catalogue = catalogue_of(folder, ignoring={it.path.resolve() for it in exports})
    paths = {it.path.stem.rpartition("-")[2]: it.path for it in catalogue.files}
    intervals = pl.concat(it.rows.select(INTERVAL) for it in exports)
    there = _rows_at(intervals, catalogue)
    fresh = {it.digest: it for it in reversed(exports) if again or it.digest not in paths}
    effects = {}
    if fresh:
        rows = revised(
            pl.concat(
                it.rows.with_columns(digest=pl.lit(key)) for key, it in sorted(fresh.items())
            ),
            there,
        )
        for digest, export in fresh.items():
            own = rows.filter(digest=digest)
            if own["needed"].any() or digest not in paths:
                paths[digest] = _free_path(folder, export)
                _write(own.filter("needed"), paths[digest], data)
                effects[export.path] = _effects(own)
        there = pl.concat([there, rows.filter("needed").select(there.columns)])
    files = [
        Stored(it, paths[it.digest], True, effects.pop(it.path))
        if it.path in effects
        else Stored(it, paths[it.digest], False, _effects(revised(it.rows, there)))
        for it in exports
    ]
    lost = intervals.join(there, on=INTERVAL, how="anti")
    return Imported(files, pl.concat([newest(there), lost], how="diagonal"))


def _rows_at(intervals: pl.DataFrame, catalogue: Catalogue) -> pl.DataFrame:
    months = set(map(Month.holding, intervals["interval_start"].unique()))
    points = intervals["point_id"].unique()
    files = catalogue.of_points(points)
    shards = [it for month in months for it in shards_of(files.touching(month), month)]
    theirs = pl.col("point_id").is_in(points.implode())
    rows = pl.concat([Profiles.no_rows(), *rows_of(shards, theirs)])
    return rows.join(intervals, on=INTERVAL, how="semi")


def _effects(rows: pl.DataFrame) -> dict[str, int]:
    return dict(rows["effect"].value_counts().rows())


def _free_path(folder: Path, export: Export) -> Path:
    stem = re.sub(r"[^A-Za-z0-9]+", "-", export.path.stem).strip("-")[:60] or "export"
    paths = (folder / f"{stem}{f'-{it}' * (it > 1)}-{export.digest}.parquet" for it in count(1))
    return next(it for it in paths if not it.exists())


def _write(rows: pl.DataFrame, path: Path, data: Path) -> None:
    """Even with no rows: its name marks the export as known."""
    columns = [it for it in Profiles.polars_schema() if it in _ALWAYS or rows[it].count()]
    with replacing(path, scratch=data) as draft, draft.open("wb") as file:
        rows.select(columns).write_parquet(file)
