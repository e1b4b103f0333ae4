"""Lists the files under profiles/. A file that may hold data is never skipped silently."""

import os
import re
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from sadzba.common.errors import InputError
from sadzba.common.locations import Location, Url, location_from_str, printable_name
from sadzba.common.shell import format_command

_PARQUET_SUFFIXES = (".parquet", ".parq", ".pq")
_EXPORT_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xls", ".xml", ".zip", ".gz")
_HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"
_HOUSEKEEPING_FILES = ("_metadata", "_common_metadata", "thumbs.db", "desktop.ini")
# A file or folder whose name starts with ".", "_" or "~", unless it is a hive folder (key=value).
_HIDDEN_PATH = re.compile(r"(?:^|/)[._~][^=/]*(?:/|$)")
# A table in these formats keeps the files of deleted and replaced rows. Only its log says which
# files count, so reading them all as plain Parquet would bill the wrong rows.
_LOG_PATH_BY_FORMAT = {
    "Delta": "/_delta_log/",
    "Hudi": "/.hoodie/",
    "Iceberg": ".metadata.json",
    "Paimon": "/snapshot/snapshot-",
}
_LOG_GLOB_BY_FORMAT = {
    "Delta": "_delta_log",
    "Hudi": ".hoodie",
    "Iceberg": "metadata/*.metadata.json",
}

PartitionValues = tuple[tuple[str, str | None], ...]
"""Pairs of a partition column and its value."""


class ListedFile(NamedTuple):
    """A file as the listing shows it, before it is opened."""

    path: str
    """Text, because making 10,000 `Path` objects is slow."""
    name: str
    """The path relative to the listed folder."""
    size: int
    modified_ns: int
    changed_ns: int = 0
    etag: str | None = None
    """Only an object in a store has one."""
    partition: PartitionValues | None = None
    """The values that a Delta table's log gives to all of the file's rows."""
    table_columns: frozenset[str] | None = None
    """The columns of a Delta table's schema, in lower case. The file's others don't count."""
    time_range: tuple[float, float] | None = None
    """The first and last timestamp in seconds since 1970, if a Delta table's log has them."""


def list_parquet_files(
    folder: Location, ignoring: Collection[Path]
) -> tuple[list[ListedFile], list[str]]:
    """Return the folder's Parquet files, and a message for each other file that may hold data.

    Raises:
        InputError: If the folder holds a meter export, or a table that has a log.
    """
    all_files = list_all_files(folder)
    refuse_tables_with_logs(folder, all_files)
    parquet_files, skipped = [], []
    for file in all_files:
        base_name = file.name.rpartition("/")[2].lower()
        if base_name in _HOUSEKEEPING_FILES or (ignoring and Path(file.path).resolve() in ignoring):
            continue
        if is_hidden(file):
            # macOS and Excel leave "._" and "~$" files beside the real ones.
            is_export = base_name.endswith(_EXPORT_SUFFIXES) and not base_name.startswith(
                ("._", "~$")
            )
            if is_export or (not base_name.endswith(".crc") and _has_parquet_magic(file)):
                skipped.append(
                    f"profiles/{file.name} is hidden, and not read. Rename it if it should be."
                )
        elif is_parquet(file):
            parquet_files.append(file)
        elif base_name.endswith(_EXPORT_SUFFIXES):
            raise InputError(
                f"{file.path}: profiles/ is for Parquet files. "
                f"{suggest_import_command(file.path, folder.parent)}, then move the file out."
            )
        # An empty object in a store stands for a folder.
        elif file.size or file.etag is None:
            skipped.append(
                f"profiles/{file.name} is not Parquet, and not read. Import it or move it out."
            )
    return parquet_files, skipped


def is_hidden(file: ListedFile) -> bool:
    """Return whether a file, or a folder that it is in, is one that lake tools don't read."""
    base_name = file.name.rpartition("/")[2].lower()
    return base_name in _HOUSEKEEPING_FILES or _HIDDEN_PATH.search(file.name) is not None


def is_parquet(file: ListedFile) -> bool:
    """Return whether a file is Parquet, by its name or else by its first bytes."""
    return file.name.lower().endswith(_PARQUET_SUFFIXES) or _has_parquet_magic(file)


def list_partition_values(file: ListedFile) -> PartitionValues:
    """Return the values that a Delta log, or folders such as `point_id=7/`, give to a file."""
    if file.partition is not None:
        return file.partition
    if "=" not in file.name:
        return ()
    quoted = (folder.split("=", 1) for folder in file.name.split("/")[:-1] if "=" in folder)
    return tuple((key, None if value == _HIVE_NULL else unquote(value)) for key, value in quoted)


def suggest_import_command(path: str, data: Location, flags: str = "") -> str:
    """Return the words that tell a user how to import the file at `path` into DATA."""
    if isinstance(data, Url):
        return f"Download it, run `sadzba import{flags}` on it and upload what that writes"
    return f"Run: {format_command(['sadzba', 'import', path, '--into', data])}{flags}"


def list_all_files(folder: Location) -> list[ListedFile]:
    """Return every file under a local or remote folder, at any depth, in order of name."""
    if isinstance(folder, Url):
        prefix_length = len(folder.key) + 1
        return [
            ListedFile(f"{folder.bucket}/{key}", key[prefix_length:], size, modified, etag=etag)
            for key, size, modified, etag in sorted(folder.store.all_under(folder.key))
        ]
    if folder.is_file():
        raise InputError(f"{folder} is a file. It must be a folder of Parquet files.")
    return list(_walk_folder(folder, "", set())) if os.path.lexists(folder) else []


def _walk_folder(folder: Path, prefix: str, visited: set[Path]) -> Iterator[ListedFile]:
    """Yield the files under a local folder. Follow links, but visit each folder only once."""
    real_folder = folder.resolve()
    if real_folder in visited:
        return
    visited.add(real_folder)
    with os.scandir(folder) as listing:
        entries = sorted(listing, key=lambda entry: entry.name)
    for entry in entries:
        name = prefix + printable_name(entry.name)
        if entry.is_dir():
            if entry.is_symlink():
                _refuse_link_into_table(Path(entry))
            yield from _walk_folder(folder / entry.name, f"{name}/", visited)
            continue
        try:
            stat = entry.stat()
        except FileNotFoundError:
            # A dead link, or a temporary file that has just gone. It matters only if it is read.
            yield ListedFile(entry.path, name, 0, 0)
        else:
            yield ListedFile(entry.path, name, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns)


def refuse_tables_with_logs(folder: Location, files: list[ListedFile]) -> None:
    """Raise if the folder holds a Delta, Hudi, Iceberg or Paimon log, or links into a table."""
    all_names = "\n/".join(["", *(file.name for file in files)])
    for table_format, log_path in _LOG_PATH_BY_FORMAT.items():
        if log_path in all_names:
            log_file = next(file.path for file in files if log_path in f"/{file.name}")
            raise _unsupported_table_error(f"{log_file} belongs to the log", table_format)
    if isinstance(folder, Path) and folder.is_symlink():
        _refuse_link_into_table(folder)


def _refuse_link_into_table(link: Path) -> None:
    """Raise if a link leads to a folder inside a table that has a log."""
    for parent in link.resolve().parents:
        for table_format, log_glob in _LOG_GLOB_BY_FORMAT.items():
            if any(parent.glob(log_glob)):
                raise _unsupported_table_error(f"{link} leads to a part", table_format)


def _unsupported_table_error(subject: str, table_format: str) -> InputError:
    return InputError(
        f"{subject} of a table in {table_format} format, whose files may hold deleted rows. The "
        "only such table that can be read is a Delta table that is itself a folder of DATA, such "
        "as profiles/. Make it that, or write the table's current rows there as plain Parquet."
    )


def _has_parquet_magic(file: ListedFile) -> bool:
    """Return whether a file starts with the four bytes that every Parquet file starts with."""
    if file.size < 4:
        return False
    location = location_from_str(file.path)
    if isinstance(location, Url):
        return location.store.read(location.key, 0, 4) == b"PAR1"
    if not location.is_file():
        return False
    with location.open("rb") as content:
        return content.read(4) == b"PAR1"
