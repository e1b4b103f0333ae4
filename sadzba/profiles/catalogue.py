"""Collects what is known of each profile file before its rows are read.

That comes from the listing, the file's footer and its hive folders, such as `point_id=7/`.
"""

import math
from collections.abc import Collection, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path

import xxhash

from sadzba.common.errors import InputError
from sadzba.common.locations import Location
from sadzba.profiles.delta import is_delta_table, read_delta_snapshot
from sadzba.profiles.footers import Footer, parse_footer, read_footer_bytes
from sadzba.profiles.listing import ListedFile, list_parquet_files, list_partition_values
from sadzba.profiles.point_ids import trim_id
from schemas.inputs import Profiles
from transforms.common.month import Month

_HIVE_COLUMNS = ("point_id", "revision", "band", "quality")
_FOOTERS_AT_ONCE = 200
_REQUESTS_AT_ONCE = 16
_CHECKSUM_CHUNK_BYTES = 256 * 1024


@dataclass(frozen=True)
class ProfileFile:
    """One Parquet file under profiles/."""

    listed: ListedFile
    footer: Footer
    hive: dict[str, str | None]
    """The values that its folders give to columns that the file itself lacks."""

    @property
    def path(self) -> Path:
        """The file's path. Use it only for a local file."""
        return Path(self.listed.path)

    @property
    def name(self) -> str:
        """The file's path relative to profiles/."""
        return self.listed.name

    @property
    def row_count(self) -> int:
        """The number of rows in the file, of any month."""
        return sum(group.rows for group in self.footer.row_groups)

    @property
    def fingerprint(self) -> dict[str, int | str]:
        """The size, time or ETag, and footer hash, which show a change without reading any row.

        The footer holds the position of each page, so most changes of content change it too.
        """
        file = self.listed
        version: dict[str, int | str]
        if file.etag is None:
            version = {"modified_ns": file.modified_ns}
        else:
            # An object that is uploaded again with the same content keeps its ETag, not its time.
            version = {"etag": file.etag.strip('"') or file.modified_ns}
        return {"bytes": file.size, **version, "footer_sha256": self.footer.sha256}


@dataclass(frozen=True)
class Catalogue:
    """All the profile files of a DATA folder."""

    files: list[ProfileFile]
    """The files whose footers have been read."""
    skipped: list[str]
    """A message for each file that may hold data but is not read."""
    delta_version: int | None = None
    """None unless profiles/ is a Delta table."""
    unopened: list[ListedFile] = field(default_factory=list)
    """The files that a Delta log gives a time range for. Only a month in that range opens one."""
    folder: Location = field(default_factory=Path)
    only_points: frozenset[str] | None = None

    @property
    def file_count(self) -> int:
        """The number of files, of all months."""
        return len(self.files) + len(self.unopened)

    def files_for_month(self, month: Month) -> list[ProfileFile]:
        """Return the files that may have rows in the month."""
        start, end = month.start.timestamp(), month.end.timestamp()
        in_range = [
            file
            for file in self.unopened
            if file.time_range and file.time_range[0] < end and file.time_range[1] >= start
        ]
        opened = _select_points(_open_files(in_range, self.folder), self.only_points)
        return [
            file
            for file in (*self.files, *opened)
            if any(group.overlaps(start, end) for group in file.footer.row_groups)
        ]

    def narrow_to_points(self, ids: Iterable[str]) -> "Catalogue":
        """Return the catalogue without the files that are known to hold only some other point."""
        points = frozenset(ids)
        return replace(self, files=_select_points(self.files, points), only_points=points)

    def list_time_ranges(self) -> set[tuple[float, float]]:
        """Return the known first and last timestamps of files and row groups, in seconds."""
        groups = (group for file in self.files for group in file.footer.row_groups)
        known = {(first, last) for rows, first, last in groups if rows and last != math.inf}
        return known | {file.time_range for file in self.unopened if file.time_range}


@lru_cache(maxsize=1 << 20)
def hash_file_content(file: ListedFile) -> str:
    """Return the XXH3 checksum of a local file's whole content. The result is cached."""
    checksum = xxhash.xxh3_64()
    with open(file.path, "rb", buffering=0) as content:  # noqa: PTH123
        while chunk := content.read(_CHECKSUM_CHUNK_BYTES):
            checksum.update(chunk)
    return checksum.hexdigest()


# The files of the last catalogue. A backfill, and the check before a commit, list the same
# unchanged files again, and need not read their footers again.
_cached_files: dict[ListedFile, ProfileFile] = {}


def read_catalogue(folder: Location, ignoring: Collection[Path] = ()) -> Catalogue:
    """List the profile files in `folder`, except those in `ignoring`, and read their footers."""
    global _cached_files
    delta_version = None
    with _explaining_unreadable_files():
        if is_delta_table(folder):
            listed, skipped, delta_version, _ = read_delta_snapshot(folder)
        else:
            listed, skipped = list_parquet_files(folder, ignoring)
    _cached_files = {file: known for file in listed if (known := _cached_files.get(file))}
    opened = _open_files([file for file in listed if not file.time_range], folder)
    unopened = [file for file in listed if file.time_range]
    return Catalogue(opened, skipped, delta_version, unopened, folder)


def _open_files(files: list[ListedFile], folder: Location) -> list[ProfileFile]:
    """Return listed files with their footers, reading only those that are not cached."""
    # Another thread may replace the cache meanwhile.
    cache = _cached_files
    if new_files := [file for file in files if file not in cache]:
        with _explaining_unreadable_files():
            cache.update({file.listed: file for file in _read_footers(new_files, folder.parent)})
    return [cache[file] for file in files]


def _select_points(files: list[ProfileFile], points: frozenset[str] | None) -> list[ProfileFile]:
    """Drop the files that are known to hold only one point, which is not among `points`."""
    if points is None:
        return files
    wanted = {None, *points}  # None stands for a file that may hold any point.
    return [file for file in files if file.hive.get("point_id", file.footer.only_point) in wanted]


@contextmanager
def _explaining_unreadable_files() -> Iterator[None]:
    try:
        yield
    except (FileNotFoundError, PermissionError) as error:
        raise InputError(
            f"{error.filename}: {error.strerror}. Fix it, or move it out of profiles/."
        ) from None


def _read_footers(files: list[ListedFile], data: Location) -> Iterator[ProfileFile]:
    """Yield each listed file with its footer. Footers in a store are downloaded in parallel."""
    with ThreadPoolExecutor(_REQUESTS_AT_ONCE) as pool:
        map_files = map if isinstance(data, Path) else pool.map
        # Many reads and then many parses are a third faster than the two in turns.
        for start in range(0, len(files), _FOOTERS_AT_ONCE):
            batch = files[start : start + _FOOTERS_AT_ONCE]
            footers = list(map_files(read_footer_bytes, batch))
            for file, footer_bytes in zip(batch, footers, strict=True):
                yield _make_profile_file(file, footer_bytes, data)


def _make_profile_file(file: ListedFile, footer_bytes: bytes, data: Location) -> ProfileFile:
    """Parse a file's footer and folders. A column in the file wins over a folder of that name."""
    try:
        hive = _parse_hive_columns(file)
        footer = parse_footer(file, footer_bytes, frozenset(hive), data)
    except InputError as error:
        if file.partition is None:
            raise
        # The usual advice is to move the file out, which would break a Delta table.
        cause = str(error).partition(". ")[0]
        raise InputError(
            f"{cause}. It is a file of a Delta table: write the table again with that fixed, and "
            "move none of its files."
        ) from None
    for name, _ in footer.columns.headers:
        hive.pop(name, None)
    return ProfileFile(file, footer, hive)


def _parse_hive_columns(file: ListedFile) -> dict[str, str | None]:
    """Return the column values that a file's Delta partition or `key=value` folders give."""
    if not (pairs := list_partition_values(file)):
        return {}
    for key, _ in file.partition or ():
        if key.lower() not in _HIVE_COLUMNS and key.lower() in Profiles.polars_schema():
            raise InputError(f"{file.path}: the partitions can't be by {key}. ")
    hive = {key.lower(): value for key, value in pairs if key.lower() in _HIVE_COLUMNS}
    if point_id := hive.get("point_id"):
        hive["point_id"] = trim_id(point_id)
    if not (hive.get("revision") or "0").removeprefix("-").isdecimal():
        raise InputError(
            f"{file.path}: the folder's revision is not a whole number. Rename it as revision=1."
        )
    return hive
