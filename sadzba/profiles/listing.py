"""Lists the files under profiles/. No data file there is skipped in silence."""

import os
import re
import shlex
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple

from sadzba.common.errors import InputError
from sadzba.common.locations import Location, Url, location_from_str, printable_name

_PARQUET = (".parquet", ".parq", ".pq")
_EXPORTS = (".csv", ".tsv", ".xlsx", ".xls", ".xml", ".zip", ".gz")
_HOUSEKEEPING = ("_metadata", "_common_metadata", "thumbs.db", "desktop.ini")
_HIDDEN = re.compile(r"(?:^|/)[._~][^=/]*(?:/|$)")
# Such a table keeps the files of deleted and replaced rows, and only its log tells them apart.
_LOGS = {
    "Delta": "/_delta_log/",
    "Hudi": "/.hoodie/",
    "Iceberg": ".metadata.json",
    "Paimon": "/snapshot/snapshot-",
}


class Listed(NamedTuple):
    """A file as it stands. Its path is text, as 10,000 `Path`s take a while to make."""

    path: str
    name: str
    size: int
    modified_ns: int
    changed_ns: int = 0
    etag: str | None = None
    """Only an object in a store has one."""
    partition: tuple[tuple[str, str | None], ...] | None = None
    """The values that a Delta table's log gives all its rows."""


def files_in(folder: Location, ignoring: Collection[Path]) -> tuple[list[Listed], list[str]]:
    """The Parquet files, and a sentence on each other file that may have been meant as data."""
    entries = all_in(folder)
    _refuse_tables(folder, entries)
    files, skipped = [], []
    for entry in entries:
        name, lower = entry.name, entry.name.rpartition("/")[2].lower()
        if lower in _HOUSEKEEPING or (ignoring and Path(entry.path).resolve() in ignoring):
            continue
        if _HIDDEN.search(name):
            is_export = lower.endswith(_EXPORTS) and not lower.startswith(("._", "~$"))
            if is_export or (not lower.endswith(".crc") and _starts_as_parquet(entry)):
                skipped.append(
                    f"profiles/{name} is hidden, and not read. Rename it if it should be."
                )
        elif lower.endswith(_PARQUET) or _starts_as_parquet(entry):
            files.append(entry)
        elif lower.endswith(_EXPORTS):
            raise InputError(
                f"{entry.path}: profiles/ is for Parquet files. "
                f"{import_advice(entry.path, folder.parent)}, then move the file out."
            )
        # An empty object in a store stands for a folder.
        elif entry.size or entry.etag is None:
            skipped.append(
                f"profiles/{name} is not Parquet, and not read. Import it or move it out."
            )
    return files, skipped


def import_advice(path: str, data: Location, flags: str = "") -> str:
    if isinstance(data, Url):
        return f"Download it, run `sadzba import{flags}` on it and upload what that writes"
    return f"Run: sadzba import {shlex.quote(path)} --into {shlex.quote(str(data))}{flags}"


def all_in(folder: Location) -> list[Listed]:
    if isinstance(folder, Url):
        start = len(folder.key) + 1
        return [
            Listed(f"{folder.bucket}/{key}", key[start:], size, modified, etag=etag)
            for key, size, modified, etag in sorted(folder.store.all_under(folder.key))
        ]
    if folder.is_file():
        raise InputError(f"{folder} is a file. It must be a folder of Parquet files.")
    return list(_walk(folder, "", set())) if os.path.lexists(folder) else []


def _walk(folder: Path, prefix: str, seen: set[Path]) -> Iterator[Listed]:
    """Links are followed, each folder once."""
    if (real := folder.resolve()) in seen:
        return
    seen.add(real)
    with os.scandir(folder) as listing:
        entries = sorted(listing, key=lambda entry: entry.name)
    for entry in entries:
        name = prefix + printable_name(entry.name)
        if entry.is_dir():
            if entry.is_symlink():
                _refuse_part_of_table(Path(entry))
            yield from _walk(folder / entry.name, f"{name}/", seen)
            continue
        try:
            status = entry.stat()
        except FileNotFoundError:
            # A dead link, or a writer's draft that has just gone. It matters only if it is read.
            yield Listed(entry.path, name, 0, 0)
        else:
            yield Listed(entry.path, name, status.st_size, status.st_mtime_ns, status.st_ctime_ns)


def _refuse_tables(folder: Location, entries: list[Listed]) -> None:
    names = "\n/".join(["", *(it.name for it in entries)])
    for kind, log in _LOGS.items():
        if log in names:
            sign = next(it.path for it in entries if log in f"/{it.name}")
            raise _unfollowed(f"{sign} belongs to the log", kind)
    if isinstance(folder, Path) and folder.is_symlink():
        _refuse_part_of_table(folder)


def _refuse_part_of_table(link: Path) -> None:
    logs = {"Delta": "_delta_log", "Hudi": ".hoodie", "Iceberg": "metadata/*.metadata.json"}
    for above in link.resolve().parents:
        for kind, log in logs.items():
            if any(above.glob(log)):
                raise _unfollowed(f"{link} leads to a part", kind)


def _unfollowed(what: str, kind: str) -> InputError:
    return InputError(
        f"{what} of a table in {kind} format, whose files may hold deleted rows. Only a Delta "
        "table that is profiles/ itself is followed. Make it that, or write the table's current "
        "rows to profiles/ as plain Parquet."
    )


def _starts_as_parquet(file: Listed) -> bool:
    if file.size < 4:
        return False
    place = location_from_str(file.path)
    if isinstance(place, Url):
        return place.store.read(place.key, 0, 4) == b"PAR1"
    if not place.is_file():
        return False
    with place.open("rb") as content:
        return content.read(4) == b"PAR1"
