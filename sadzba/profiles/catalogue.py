"""What is known of each profile file before its rows are read: from its footer and its folders."""

from collections.abc import Collection, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from urllib.parse import unquote

import xxhash

from sadzba.common.errors import InputError
from sadzba.common.locations import Location, Url
from sadzba.profiles.delta import is_delta, snapshot_of
from sadzba.profiles.footers import Footer, RowGroup, footer_bytes, footer_of
from sadzba.profiles.listing import Listed, files_in
from schemas.inputs import Profiles
from transforms.common.month import Month

_HIVE_COLUMNS = ("point_id", "revision", "band", "quality")
_HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"
_FOOTERS_AT_ONCE = 200
_REQUESTS_AT_ONCE = 16
_CHECKSUM_BYTES = 1 << 18


@dataclass(frozen=True)
class ProfileFile:
    listed: Listed
    footer: Footer
    hive: dict[str, str | None]

    @property
    def path(self) -> Path:
        """Of a local file."""
        return Path(self.listed.path)

    @property
    def name(self) -> str:
        return self.listed.name

    @property
    def fingerprint(self) -> dict[str, int | str]:
        """Tells a changed file without a second read. The footer has each page's place."""
        file = self.listed
        # An object that is uploaded again with the same content keeps its ETag, but not its time.
        state: dict[str, int | str] = (
            {"modified_ns": file.modified_ns}
            if file.etag is None
            else {"etag": file.etag.strip('"') or file.modified_ns}
        )
        return {"bytes": file.size, **state, "footer_sha256": self.footer.sha256}


@dataclass(frozen=True)
class Catalogue:
    files: list[ProfileFile]
    skipped: list[str]
    delta_version: int | None = None
    """None unless profiles/ is a Delta table."""

    def touching(self, month: Month) -> list[ProfileFile]:
        start, end = month.start.timestamp(), month.end.timestamp()
        return [
            file
            for file in self.files
            if any(overlaps(it, start, end) for it in file.footer.row_groups)
        ]

    def of_points(self, ids: Iterable[str]) -> "Catalogue":
        """Without the files that hold just one other point."""
        wanted = {None, *ids}
        files = [it for it in self.files if it.hive.get("point_id", it.footer.only_point) in wanted]
        return replace(self, files=files)


@lru_cache(maxsize=1 << 20)
def checksum_of(file: Listed) -> str:
    """Of a local file's whole content."""
    checksum = xxhash.xxh3_64()
    with open(file.path, "rb", buffering=0) as content:  # noqa: PTH123
        while chunk := content.read(_CHECKSUM_BYTES):
            checksum.update(chunk)
    return checksum.hexdigest()


def overlaps(group: RowGroup, start: float, end: float) -> bool:
    return group.rows > 0 and group.first < end and group.last >= start


# A backfill, and the check before a commit, meet the same unchanged files again.
_last_seen: dict[Listed, ProfileFile] = {}


def catalogue_of(folder: Location, ignoring: Collection[Path] = ()) -> Catalogue:
    global _last_seen
    known = dict(_last_seen)
    try:
        listed, skipped, version = (
            snapshot_of(folder) if is_delta(folder) else (*files_in(folder, ignoring), None)
        )
        new = [it for it in listed if it not in known]
        known |= {it.listed: it for it in _described(new, folder.parent)}
    except (FileNotFoundError, PermissionError) as error:
        raise InputError(
            f"{error.filename}: {error.strerror}. Mend it, or move it out of profiles/."
        ) from None
    _last_seen = {it: known[it] for it in listed}
    return Catalogue([known[it] for it in listed], skipped, version)


def _described(files: list[Listed], data: Location) -> Iterator[ProfileFile]:
    with ThreadPoolExecutor(_REQUESTS_AT_ONCE) as pool:
        each = pool.map if isinstance(data, Url) else map
        # Many reads and then many parses are a third faster than the two in turns.
        for start in range(0, len(files), _FOOTERS_AT_ONCE):
            some = files[start : start + _FOOTERS_AT_ONCE]
            for file, content in zip(some, list(each(footer_bytes, some)), strict=True):
                yield _profile_file(file, content, data)


def _profile_file(file: Listed, content: bytes, data: Location) -> ProfileFile:
    try:
        hive = _hive_columns(file)
        footer = footer_of(file.path, content, frozenset(hive), data)
    except InputError as error:
        if file.partition is None:
            raise
        raise InputError(
            f"{str(error).partition('. ')[0]}. It is a file of a Delta table: write the table "
            "anew with that mended, and move none of its files."
        ) from None
    for name, _ in footer.shape.headers:
        hive.pop(name, None)
    return ProfileFile(file, footer, hive)


def _hive_columns(file: Listed) -> dict[str, str | None]:
    if file.partition is not None:
        pairs = list(file.partition)
        for key, _ in pairs:
            if key.lower() not in _HIVE_COLUMNS and key.lower() in Profiles.polars_schema():
                raise InputError(f"{file.path}: the partitions can't be by {key}. ")
    elif "=" in file.name:
        parts = (part.split("=", 1) for part in file.name.split("/")[:-1] if "=" in part)
        pairs = [(key, None if value == _HIVE_NULL else unquote(value)) for key, value in parts]
    else:
        return {}
    hive = {key.lower(): value for key, value in pairs if key.lower() in _HIVE_COLUMNS}
    if not (hive.get("revision") or "0").removeprefix("-").isdecimal():
        raise InputError(
            f"{file.path}: the folder's revision is no whole number. Rename it as revision=1."
        )
    return hive
