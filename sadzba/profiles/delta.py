"""Lists the current files of a Delta table: profiles/, or another table of DATA.

Only the log is read with deltalake. The files that it names are then read like any others.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple
from urllib.parse import unquote

import polars as pl

from sadzba.common.credentials import storage_options
from sadzba.common.errors import InputError
from sadzba.common.locations import Location, Url
from sadzba.common.object_stores import (
    RETRIES,
    explain_store_error,
    is_store_error,
    require_lake_extra,
    retry_timeouts,
)
from sadzba.profiles.listing import ListedFile, PartitionValues, list_all_files

_MAX_READER_VERSION = 3
# These leave a file's rows and column names as they are. The first two do so only while they are
# unused, which `_check_features` checks.
_SUPPORTED_FEATURES = {
    "columnMapping",
    "deletionVectors",
    "timestampNtz",
    "typeWidening",
    "typeWidening-preview",
    "v2Checkpoint",
    "vacuumProtocolCheck",
    "variantType",
    "variantType-preview",
}
# Every Delta writer puts a UUID in a data file's name. A file that has none, and is neither hidden
# nor metadata, was put there by hand.
_WRITER_FILE_NAME = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}|(^|/)[._]|^metadata/")
_COPY_ADVICE = "write its current rows to plain Parquet, or to a new table"


class DeltaSnapshot(NamedTuple):
    """The files of one version of a Delta table."""

    files: list[ListedFile]
    skipped: list[str]
    """A message for each file that someone put into the table's folder by hand."""
    version: int
    columns: list[str]
    """The names in the table's schema."""


def is_delta_table(folder: Location) -> bool:
    """Return whether the folder has a Delta log."""
    return (folder / "_delta_log").is_dir()


@retry_timeouts
def read_delta_snapshot(folder: Location) -> DeltaSnapshot:
    """Return the files of the newest version of the Delta table in `folder`."""
    require_lake_extra(f"{folder} is a Delta table", "deltalake")
    with _explain_delta_errors(folder):
        table = _open_table(folder)
        _check_features(folder, table)
        columns = [field.name for field in table.schema().fields]
        partitions = _read_partitions_by_file(table)
        time_ranges = _read_time_ranges_by_file(table)
    # The folder is listed after the log is read, so that it has every file that the log names.
    listed = {file.name: file for file in list_all_files(folder)}
    if absent := sorted(partitions.keys() - listed.keys()):
        raise InputError(
            f"{folder}: version {table.version()} of this Delta table has the file "
            f"{absent[0].partition('?')[0]}, which is not in its folder. Copy the table again, "
            f"whole. If it is a shallow clone, {_COPY_ADVICE}."
        )
    in_schema = frozenset(map(str.lower, columns))
    files = [
        listed[name]._replace(
            partition=values, table_columns=in_schema, time_range=time_ranges.get(name)
        )
        for name, values in sorted(partitions.items())
    ]
    skipped = [
        f"{folder.name}/{name} is not in the Delta table's log, and not read. Append its rows to "
        "the table, or move it out."
        for name, file in listed.items()
        if name not in partitions and file.size and not _WRITER_FILE_NAME.search(name)
    ]
    return DeltaSnapshot(files, skipped, table.version(), columns)


def _open_table(folder: Location) -> Any:
    from deltalake import DeltaTable

    if isinstance(folder, Url):
        options = storage_options(folder.bucket) | {"max_retries": str(RETRIES)}
        return DeltaTable(folder.as_uri(), storage_options=options)
    return DeltaTable(folder.resolve().as_uri())


def _check_features(folder: Location, table: Any) -> None:
    """Raise if the table uses a feature that makes its files wrong to read as plain Parquet."""
    protocol = table.protocol()
    features = set(protocol.reader_features or ())
    if protocol.min_reader_version > _MAX_READER_VERSION:
        feature, fix = f"reader version {protocol.min_reader_version}", "First"
    elif unknown := sorted(features - _SUPPORTED_FEATURES):
        feature, fix = ", ".join(unknown), "Drop the feature, or"
    elif table.metadata().configuration.get("delta.columnMapping.mode", "none") != "none":
        feature, fix = "column mapping", "Drop the feature, or"
    elif "deletionVectors" in features and any(
        batch.num_rows for batch in table.deletion_vectors()
    ):
        feature, fix = "deletion vectors", "Run REORG TABLE ... APPLY (PURGE), or"
    else:
        return
    raise InputError(
        f"{folder}: this Delta table uses {feature}, which Sadzba can't read. {fix} {_COPY_ADVICE}."
    )


def _read_partitions_by_file(table: Any) -> dict[str, PartitionValues]:
    """Return the partition values of each current file, by its name.

    They come from the log, because a file's folders need not spell them out.
    """
    names = table.metadata().partition_columns
    actions = table.get_add_actions(flatten=True)
    if not actions.num_rows:
        return {}
    files = pl.DataFrame(actions.select(["path", *(f"partition.{name}" for name in names)]))
    return {
        unquote(path): tuple(zip(names, values, strict=True))
        for path, *values in files.cast(pl.String).iter_rows()
    }


def _read_time_ranges_by_file(table: Any) -> dict[str, tuple[float, float]]:
    """Return the range of `interval_start` of each file whose statistics bound all its rows."""
    actions = table.get_add_actions(flatten=True)
    names = ["min.interval_start", "max.interval_start", "null_count.interval_start"]
    if not actions.num_rows or not set(names) <= set(actions.column_names):
        return {}
    files = pl.DataFrame(actions.select(["path", *names]))
    if not getattr(files.schema[names[0]], "time_zone", None):
        return {}
    first, last, nulls = map(pl.col, names)
    ranges = files.filter(nulls == 0).select("path", first.dt.epoch("s"), last.dt.epoch("s"))
    return {unquote(path): (start, end) for path, start, end in ranges.drop_nulls().iter_rows()}


@contextmanager
def _explain_delta_errors(folder: Location) -> Iterator[None]:
    """Turn whatever deltalake raises into an error that names the table and a fix."""
    try:
        yield
    except InputError:
        raise
    # deltalake raises a bare Exception for some faults, and panics at others.
    except BaseException as error:
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        if isinstance(folder, Url) and is_store_error(error):
            raise explain_store_error(str(folder), error) from None
        reason = str(error).strip().partition("\n")[0][:200]
        raise InputError(
            f"{folder}: this Delta table's log can't be read ({reason}). Copy the table "
            f"again, whole, or {_COPY_ADVICE}."
        ) from None
