"""Writes exports under DATA/profiles, each once."""

import re
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from flows.errors import InputError
from flows.files import replacing
from flows.importing.exports import Export
from flows.importing.revisions import revised
from flows.reading.profile_files import catalogue_of
from flows.reading.shards import rows_of, shards_of
from schemas.inputs import Profiles
from transforms.month import Month

_ALWAYS = ("point_id", "interval_start", "active_kwh", "revision")


@dataclass(frozen=True)
class Stored:
    export: Export
    path: Path
    effects: dict[str, int] | None
    """How many rows were new, corrected, unchanged or outdated. None if it was imported before."""


def store(exports: list[Export], data: Path) -> list[Stored]:
    if data.is_file():
        raise InputError(f"{data} is a file. Give the DATA folder with --into.")
    folder = data / "profiles"
    catalogue = catalogue_of(folder, ignoring={it.path.resolve() for it in exports})
    known = {it.path.stem.rpartition("-")[2]: it.path for it in catalogue.files}
    fresh = {it.digest: it for it in reversed(exports) if it.digest not in known}
    stored = {}
    if fresh:
        rows = pl.concat(
            it.rows.with_columns(digest=pl.lit(key)) for key, it in sorted(fresh.items())
        )
        months = set(map(Month.holding, rows["interval_start"].unique()))
        shards = [it for month in months for it in shards_of(catalogue.touching(month), month)]
        theirs = pl.col("point_id").is_in(rows["point_id"].unique().implode())
        rows = revised(rows, pl.concat([Profiles.no_rows(), *rows_of(shards, theirs)]))
        for digest, export in fresh.items():
            own = rows.filter(digest=digest)
            stem = re.sub(r"[^A-Za-z0-9]+", "-", export.path.stem).strip("-")[:60] or "export"
            known[digest] = folder / f"{stem}-{digest}.parquet"
            _write(own.filter("needed"), known[digest], data)
            stored[export.path] = dict(own["effect"].value_counts().rows())
    return [Stored(it, known[it.digest], stored.pop(it.path, None)) for it in exports]


def _write(rows: pl.DataFrame, path: Path, data: Path) -> None:
    """Even with no rows: its name keeps a later import of the file from undoing a correction."""
    columns = [it for it in Profiles.polars_schema() if it in _ALWAYS or rows[it].count()]
    with replacing(path, scratch=data) as draft, draft.open("wb") as file:
        rows.select(columns).write_parquet(file)
