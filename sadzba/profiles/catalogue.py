"""Collects what is known of each profile file before its rows are read.

That comes from the listing, the file's footer and its hive folders, such as `point_id=7/`.
"""

from collections.abc import Collection, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from urllib.parse import unquote

import xxhash

from sadzba.common.errors import InputError
from sadzba.common.locations import Location, Url
from sadzba.profiles.delta import is_delta_table, read_delta_snapshot
from sadzba.profiles.footers import Footer, parse_footer, read_footer_bytes
from sadzba.profiles.listing import ListedFile, list_parquet_files
from schemas.inputs import Profiles
from transforms.common.month import Month

_HIVE_COLUMNS = ("point_id", "revision", "band", "quality")
_HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"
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
    skipped: list[str]
    """A message for each file that may hold data but is not read."""
    delta_version: int | None = None
    """None unless profiles/ is a Delta table."""

    def files_for_month(self, month: Month) -> list[ProfileFile]:
        """Return the files that may have rows in the month."""
        start, end = month.start.timestamp(), month.end.timestamp()
        return [
            file
            for file in self.files
            if any(group.overlaps(start, end) for group in file.footer.row_groups)
        ]

    def narrow_to_points(self, ids: Iterable[str]) -> "Catalogue":
        """Return the catalogue without the files that are known to hold only some other point."""
        wanted = {None, *ids}  # None stands for a file that may hold any point.
        files = [
            file
            for file in self.files
            if file.hive.get("point_id", file.footer.only_point) in wanted
        ]
        return replace(self, files=files)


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
    known = dict(_cached_files)
    delta_version = None
    try:
        if is_delta_table(folder):
            listed, skipped, delta_version = read_delta_snapshot(folder)
        else:
            listed, skipped = list_parquet_files(folder, ignoring)
        new_files = [file for file in listed if file not in known]
        known |= {file.listed: file for file in _read_footers(new_files, folder.parent)}
    except (FileNotFoundError, PermissionError) as error:
        raise InputError(
            f"{error.filename}: {error.strerror}. Fix it, or move it out of profiles/."
        ) from None
    _cached_files = {file: known[file] for file in listed}
    return Catalogue([known[file] for file in listed], skipped, delta_version)


def _read_footers(files: list[ListedFile], data: Location) -> Iterator[ProfileFile]:
    """Yield each listed file with its footer. Footers in a store are downloaded in parallel."""
    with ThreadPoolExecutor(_REQUESTS_AT_ONCE) as pool:
        map_files = pool.map if isinstance(data, Url) else map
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
        footer = parse_footer(file.path, footer_bytes, frozenset(hive), data)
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
    if file.partition is not None:
        pairs = list(file.partition)
        for key, _ in pairs:
            if key.lower() not in _HIVE_COLUMNS and key.lower() in Profiles.polars_schema():
                raise InputError(f"{file.path}: the partitions can't be by {key}. ")
    elif "=" in file.name:
        folders = file.name.split("/")[:-1]
        quoted = (folder.split("=", 1) for folder in folders if "=" in folder)
        pairs = [(key, None if value == _HIVE_NULL else unquote(value)) for key, value in quoted]
    else:
        return {}
    hive = {key.lower(): value for key, value in pairs if key.lower() in _HIVE_COLUMNS}
    if not (hive.get("revision") or "0").removeprefix("-").isdecimal():
        raise InputError(
            f"{file.path}: the folder's revision is not a whole number. Rename it as revision=1."
        )
    return hive
