"""Writes each export once under DATA/profiles, and reads what is stored there for its intervals."""

import re
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import polars as pl

from sadzba.common.errors import InputError
from sadzba.common.files import atomic_write
from sadzba.common.locations import printable_name
from sadzba.common.output_guard import check_output
from sadzba.importer.export_files import Export
from sadzba.importer.options import OverlapPolicy
from sadzba.importer.storage.digests import (
    DIGEST_LENGTH,
    LEGACY_DIGEST_LENGTH,
    compute_legacy_digests,
)
from sadzba.importer.storage.interval_keys import (
    INTERVAL_KEY,
    has_interval_in,
    is_repeated,
    split_rows,
)
from sadzba.importer.storage.revisions import classify_rows, find_overridden_rows
from sadzba.profiles.catalogue import Catalogue, ProfileFile, read_catalogue
from sadzba.profiles.point_ids import TRIMMED_ID
from sadzba.profiles.shards import read_matching_rows, split_into_shards
from sadzba.tabular.cells import distinct_texts
from schemas.inputs import SERIES, Profiles
from transforms.common.month import Month
from transforms.metering.revisions import is_newest_revision

_ALWAYS_WRITTEN = ("point_id", "interval_start", "active_kwh", "revision")
# Only `import` reads these: a row's meter, or each meter's share if the row is a sum.
_METER_COLUMNS = ("meter", "shares")
_IMPORTED_FILE_NAME = re.compile(rf"-[0-9a-f]{{{DIGEST_LENGTH}}}\.parquet$")
_LEGACY_DIGEST = re.compile(f"[0-9a-f]{{{LEGACY_DIGEST_LENGTH}}}")


@dataclass(frozen=True)
class StoredExport:
    """What importing one export did."""

    export: Export
    path: Path
    """Its Parquet file."""
    effect_counts: dict[str, int] | None
    """The number of its rows with each effect, or None if it had been imported before."""
    overridden_count: int
    """If it had been imported before, the number of its intervals that have other values."""
    new_rows: pl.DataFrame
    """The rows of its Parquet file, unless it had been imported before."""


def list_stored_profiles(data: Path, ignoring: Iterable[Path]) -> Catalogue:
    """List the profile files of a DATA folder. Raise an `InputError` if it can't take imports."""
    if data.is_file():
        raise InputError(f"{data} is a file. Give the DATA folder with --into.")
    check_output(data, "--into")
    catalogue = read_catalogue(data / "profiles", ignoring={path.resolve() for path in ignoring})
    if catalogue.delta_version is not None:
        raise InputError(
            f"{data / 'profiles'} is a Delta table, whose log would not list an imported file. "
            "Import into another folder, and append its Parquet files to the table."
        )
    return catalogue


def plan_exports(
    exports: list[Export], data: Path, catalogue: Catalogue, overlap: OverlapPolicy
) -> tuple[list[StoredExport], pl.DataFrame]:
    """Work out each export's new and corrected rows, for `write_exports`. Write nothing.

    An export that was imported before is skipped unless `overlap.again` is set, because it would
    undo the corrections that followed it.

    Return what each export does, and the rows that will be in force for all their intervals.
    """
    # Files are numbered by digest, so that no result depends on the order they were given in.
    by_digest = {export.digest: export for export in reversed(exports)}
    number_by_digest = {digest: number for number, digest in enumerate(sorted(by_digest))}
    distinct = [by_digest[digest] for digest in number_by_digest]
    rows = pl.concat(_with_keys(export, number, overlap) for number, export in enumerate(distinct))

    stored = _read_rows_in_force(rows, catalogue)
    paths = dict(_find_earlier_imports(distinct, rows, stored, catalogue))
    skipped_numbers = [] if overlap.again else list(paths)
    skipped, fresh = split_rows(rows, rows["file"].is_in(skipped_numbers))
    classified = classify_rows(fresh, stored, _describe_files(distinct, paths, overlap), overlap)
    to_write, _ = split_rows(classified, classified["must_write"])

    effect_counts = _count_effects(classified)
    if len(distinct) > 1:
        rows_by_file = to_write.partition_by("file", as_dict=True)
    else:
        rows_by_file = {(0,): to_write}
    for number, export in enumerate(distinct):
        if len(rows_by_file.setdefault((number,), to_write.clear())) or number not in paths:
            paths[number] = _choose_unused_path(data / "profiles", export)
            effect_counts.setdefault(number, {})
        else:
            effect_counts.pop(number, None)

    in_force = pl.concat([stored, to_write.select(stored.columns)])
    if len(stored) and len(to_write):
        in_force = _keep_newest_revisions(in_force)
    overridden_counts = dict(find_overridden_rows(skipped, in_force)["file"].value_counts().rows())
    # A skipped file's intervals that are stored nowhere are returned empty, to show as gaps.
    _, absent = split_rows(skipped, has_interval_in(skipped, in_force))
    absent = absent.select("interval", "point_id", "interval_start").unique()

    results = []
    for export in exports:
        number = number_by_digest[export.digest]
        # Popping makes a second copy of a file in this import count as imported before.
        counts = effect_counts.pop(number, None)
        overridden = overridden_counts.get(number, 0)
        results.append(
            StoredExport(export, paths[number], counts, overridden, rows_by_file[(number,)])
        )
    return results, pl.concat([in_force, absent], how="diagonal")


def write_exports(files: Iterable[StoredExport], data: Path) -> None:
    """Write each planned export to a Parquet file of its own, unless it was imported before."""
    for file in files:
        if file.effect_counts is not None:
            _write_profile(file.new_rows, file.path, data)


def _with_keys(export: Export, number: int, overlap: OverlapPolicy) -> pl.DataFrame:
    """Return an export's rows with their `interval` key, their `file` number and empty `shares`.

    For --add, a meter with no name is named after its file.
    """
    rows = export.rows.with_columns(
        INTERVAL_KEY, file=pl.lit(number, pl.UInt32), shares=pl.lit(None, pl.Categorical)
    )
    if not overlap.add:
        return rows
    file_stem = pl.lit(printable_name(export.path.stem), pl.Categorical)
    return rows.with_columns(pl.col("meter").fill_null(file_stem))


def _describe_files(
    exports: list[Export], known_numbers: Container[int], overlap: OverlapPolicy
) -> pl.DataFrame:
    """Return the frame of `files` that `classify_rows` takes."""
    return pl.DataFrame(
        {
            "file_name": printable_name(str(export.path)),
            "replaces": overlap.replace or (overlap.again and number in known_numbers),
            "point_is_remembered": export.point_is_remembered,
        }
        for number, export in enumerate(exports)
    ).with_row_index("file")


def _count_effects(classified: pl.DataFrame) -> dict[int, dict[str, int]]:
    """Count the rows by their file's number and their effect."""
    counts: dict[int, dict[str, int]] = defaultdict(dict)
    for number, effect, count in classified.group_by("file", "effect").len().rows():
        counts[number][effect] = count
    return counts


def _find_earlier_imports(
    exports: list[Export], rows: pl.DataFrame, stored: pl.DataFrame, catalogue: Catalogue
) -> Iterator[tuple[int, Path]]:
    """Yield the number and the Parquet file of each export that was imported before."""
    path_by_digest = {
        file.path.stem.rpartition("-")[2]: Path(str(file.path)) for file in catalogue.files
    }
    # The legacy digest is slow, and can only match an export whose intervals are stored.
    legacy_candidates: set[int] = set()
    if any(map(_LEGACY_DIGEST.fullmatch, path_by_digest)):
        legacy_candidates = set(rows["file"].filter(has_interval_in(rows, stored)).unique())
    for number, export in enumerate(exports):
        digests: Iterable[str] = [export.digest]
        if number in legacy_candidates:
            digests = chain(digests, compute_legacy_digests(export.rows))
        for digest in digests:
            if digest in path_by_digest:
                yield number, path_by_digest[digest]
                break


def _choose_unused_path(folder: Path, export: Export) -> Path:
    """Return NAME-DIGEST.parquet in the folder, or NAME-2-DIGEST.parquet and so on if taken."""
    stem = re.sub(r"[^A-Za-z0-9]+", "-", export.path.stem).strip("-")[:60] or "export"
    path = folder / f"{stem}-{export.digest}.parquet"
    copy_number = 1
    while path.exists():
        copy_number += 1
        path = folder / f"{stem}-{copy_number}-{export.digest}.parquet"
    return path


def _write_profile(rows: pl.DataFrame, path: Path, data: Path) -> None:
    """Write a profile file, even with no rows, because its name marks the export as imported."""
    names = [
        name
        for name in (*Profiles.polars_schema(), *_METER_COLUMNS)
        if name in _ALWAYS_WRITTEN or rows[name].count()
    ]
    columns = rows.lazy().select(names).with_columns(pl.selectors.categorical().cast(pl.String))
    with atomic_write(path, scratch=data) as temporary, temporary.open("wb") as file:
        columns.sink_parquet(file)


def _read_rows_in_force(imported: pl.DataFrame, catalogue: Catalogue) -> pl.DataFrame:
    """Read the newest stored rows for the imported rows' intervals, with `meter` and `shares`."""
    points = distinct_texts(imported["point_id"])
    catalogue = catalogue.narrow_to_points(points)
    hours = imported["interval_start"].unique().dt.truncate("1h").unique()
    files_by_month = {
        month: catalogue.files_for_month(month) for month in set(map(Month.containing, hours))
    }
    shards = [
        shard
        for month, files in files_by_month.items()
        for shard in split_into_shards(files, month)
    ]
    chunks = read_matching_rows(shards, ids=points, convert=_normalize_stored_rows)
    rows = pl.concat([_normalize_stored_rows(Profiles.no_rows()), *chunks])
    rows, _ = split_rows(rows, has_interval_in(rows, imported))

    imported_files = {
        file.path: file
        for files in files_by_month.values()
        for file in files
        if _IMPORTED_FILE_NAME.search(file.name)
    }
    meter_frames = list(_read_meter_columns(imported_files.values(), points)) if len(rows) else []
    rows = _keep_newest_revisions(rows)
    if not meter_frames:
        return rows.with_columns(
            pl.lit(None, pl.Categorical).alias(name) for name in _METER_COLUMNS
        )
    meters = pl.concat(meter_frames).unique(["interval", "revision"], keep="first")
    return rows.join(meters, ["interval", "revision"], "left")


def _keep_newest_revisions(rows: pl.DataFrame) -> pl.DataFrame:
    """Keep the distinct rows that have their interval's highest revision."""
    repeated, single = split_rows(rows, is_repeated(rows["interval"]))
    return pl.concat([single, repeated.filter(is_newest_revision(["interval"])).unique()])


def _normalize_stored_rows(rows: pl.DataFrame) -> pl.DataFrame:
    """Give stored rows the spelling and types of imported ones, and add the `interval` key."""
    is_on_quarter_hour = pl.col("interval_start").dt.epoch("us") % (900 * 10**6) == 0
    return (
        rows.filter(is_on_quarter_hour)
        .with_columns(
            pl.col(SERIES).round(6),
            pl.col("band").str.to_uppercase(),
            pl.col("quality").str.to_lowercase().replace(["", "measured"], None),
            pl.col("revision").fill_null(0),
        )
        .with_columns(pl.col("point_id", "band", "quality").cast(pl.Categorical))
        .with_columns(INTERVAL_KEY)
    )


def _read_meter_columns(files: Iterable[ProfileFile], points: pl.Series) -> Iterator[pl.DataFrame]:
    """Yield `interval`, `revision`, `meter` and `shares` from each file that names meters."""
    for file in files:
        with file.path.open("rb") as content:
            rows = pl.scan_parquet(content)
            absent = [name for name in _METER_COLUMNS if name not in rows.collect_schema()]
            if len(absent) < len(_METER_COLUMNS):
                yield (
                    rows.with_columns(TRIMMED_ID)
                    .filter(pl.col("point_id").is_in(points.implode()))
                    .with_columns(pl.lit(None).alias(name) for name in absent)
                    .with_columns(pl.col("point_id", *_METER_COLUMNS).cast(pl.Categorical))
                    .select(INTERVAL_KEY, "revision", *_METER_COLUMNS)
                    .collect(engine="streaming")
                )
