"""Writes exports under DATA/profiles, each once."""

import re
from collections import defaultdict
from collections.abc import Container, Iterator
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import polars as pl

from sadzba.common.errors import InputError
from sadzba.common.files import atomic_write
from sadzba.common.locations import printable_name
from sadzba.common.output_guard import check_outside_profiles
from sadzba.importer.export_files import Export
from sadzba.importer.options import Overlap
from sadzba.importer.storage.digests import FORMER_DIGITS, former_digests_of
from sadzba.importer.storage.interval_keys import INTERVAL, is_among, parted
from sadzba.importer.storage.revisions import changes, overridden
from sadzba.importer.stored import METERS, newest, newest_stored
from sadzba.profiles.catalogue import Catalogue, catalogue_of
from schemas.inputs import Profiles

_ALWAYS = ("point_id", "interval_start", "active_kwh", "revision")


@dataclass(frozen=True)
class Stored:
    export: Export
    path: Path
    effects: dict[str, int] | None
    """Its rows by their `effect`, or None if it was imported before."""
    overridden: int
    """For how many of its intervals other values are in force, if it was imported before."""


@dataclass(frozen=True)
class Imported:
    files: list[Stored]
    in_force: pl.DataFrame
    """What a settlement now reads for the files' intervals."""


def profiles_of(data: Path, files: list[Path]) -> Catalogue:
    """What the DATA folder holds, if it is one that can be imported into."""
    if data.is_file():
        raise InputError(f"{data} is a file. Give the DATA folder with --into.")
    check_outside_profiles(data, "--into")
    catalogue = catalogue_of(data / "profiles", ignoring={it.resolve() for it in files})
    if catalogue.delta_version is not None:
        raise InputError(
            f"{data / 'profiles'} is a Delta table, whose log would not list an imported file. "
            "Import into another folder, and append its Parquet files to the table."
        )
    return catalogue


def store(exports: list[Export], data: Path, catalogue: Catalogue, overlap: Overlap) -> Imported:
    """A file that is known is passed over, or it would undo the corrections that followed it."""
    # By digest, so that no result depends on the order in which the files were given.
    by_digest = {it.digest: it for it in reversed(exports)}
    numbers = {digest: at for at, digest in enumerate(sorted(by_digest))}
    distinct = [by_digest[it] for it in numbers]
    rows = pl.concat(_keyed(it, at, overlap) for at, it in enumerate(distinct))
    stored = newest_stored(rows, catalogue)
    paths = dict(_known(distinct, rows, stored, catalogue))
    known, fresh = parted(rows, rows["file"].is_in([] if overlap.again else list(paths)))
    changed = changes(fresh, stored, _files(distinct, paths, overlap), overlap)
    needed, _ = parted(changed, changed["needed"])

    effects = _effects(changed)
    by_file = needed.partition_by("file", as_dict=True) if len(distinct) > 1 else {(0,): needed}
    for at, export in enumerate(distinct):
        own = by_file.get((at,), needed.clear())
        if len(own) or at not in paths:
            paths[at] = _free_path(data / "profiles", export)
            _write(own, paths[at], data)
            effects.setdefault(at, {})
        else:
            effects.pop(at, None)

    in_force = pl.concat([stored, needed.select(stored.columns)])
    in_force = newest(in_force) if len(stored) and len(needed) else in_force
    lost = dict(overridden(known, in_force)["file"].value_counts().rows())
    _, absent = parted(known, is_among(in_force, known))
    absent = absent.select("interval", "point_id", "interval_start").unique()
    files = [
        Stored(export, paths[at], effects.pop(at, None), lost.get(at, 0))
        for export, at in ((it, numbers[it.digest]) for it in exports)
    ]
    return Imported(files, pl.concat([in_force, absent], how="diagonal"))


def _files(exports: list[Export], known: Container[int], overlap: Overlap) -> pl.DataFrame:
    return pl.DataFrame(
        {
            "name": printable_name(str(it.path)),
            "replaces": overlap.replace or (overlap.again and at in known),
            "remembered": it.point_is_remembered,
        }
        for at, it in enumerate(exports)
    ).with_row_index("file")


def _effects(changed: pl.DataFrame) -> dict[int, dict[str, int]]:
    effects: dict[int, dict[str, int]] = defaultdict(dict)
    for at, effect, size in changed.group_by("file", "effect").len().rows():
        effects[at][effect] = size
    return effects


def _keyed(export: Export, number: int, overlap: Overlap) -> pl.DataFrame:
    rows = export.rows.with_columns(
        INTERVAL, file=pl.lit(number, pl.UInt32), shares=pl.lit(None, pl.Categorical)
    )
    if not overlap.add:
        return rows
    by_its_file = pl.lit(printable_name(export.path.stem), pl.Categorical)
    return rows.with_columns(pl.col("meter").fill_null(by_its_file))


def _known(
    exports: list[Export], rows: pl.DataFrame, stored: pl.DataFrame, catalogue: Catalogue
) -> Iterator[tuple[int, Path]]:
    """The number and the Parquet file of each export that was imported before."""
    paths = {it.path.stem.rpartition("-")[2]: Path(str(it.path)) for it in catalogue.files}
    # The former digest is slow, and only an export that has stored intervals can have one there.
    suspects: set[int] = set()
    if any(re.fullmatch(f"[0-9a-f]{{{FORMER_DIGITS}}}", it) for it in paths):
        suspects = set(rows["file"].filter(is_among(stored, rows)).unique())
    for at, export in enumerate(exports):
        path = paths.get(export.digest)
        if not path and at in suspects:
            path = next((paths[it] for it in former_digests_of(export.rows) if it in paths), None)
        if path:
            yield at, path


def _free_path(folder: Path, export: Export) -> Path:
    stem = re.sub(r"[^A-Za-z0-9]+", "-", export.path.stem).strip("-")[:60] or "export"
    paths = (folder / f"{stem}{f'-{it}' * (it > 1)}-{export.digest}.parquet" for it in count(1))
    return next(it for it in paths if not it.exists())


def _write(rows: pl.DataFrame, path: Path, data: Path) -> None:
    """Even with no rows: its name marks the export as known."""
    names = [it for it in (*Profiles.polars_schema(), *METERS) if it in _ALWAYS or rows[it].count()]
    columns = rows.lazy().select(names).with_columns(pl.selectors.categorical().cast(pl.String))
    with atomic_write(path, scratch=data) as draft, draft.open("wb") as file:
        columns.sink_parquet(file)
