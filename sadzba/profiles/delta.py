"""profiles/ as a Delta table: its log says which files count, and they are read like any others."""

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
)
from sadzba.profiles.listing import Listed, all_in

_NEWEST_READER = 3
# These leave a file's rows and column names as they are, or are looked into below.
_FEATURES = {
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
# Every Delta writer puts a UUID in a file's name. A file without one was put there by hand.
_OF_A_WRITER = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}|(^|/)[._]|^metadata/")
_OR_COPY = "write its current rows to plain Parquet, or to a new table"


class Snapshot(NamedTuple):
    files: list[Listed]
    skipped: list[str]
    version: int


def is_delta(folder: Location) -> bool:
    return (folder / "_delta_log").is_dir()


def snapshot_of(folder: Location) -> Snapshot:
    """The newest version. The log is read before the listing, which so has all that it names."""
    require_lake_extra(f"{folder} is a Delta table", "deltalake")
    with _worded(folder):
        table = _opened(folder)
        _check_features(folder, table)
        partitions = _partitions_by_file(table)
    listed = {it.name: it for it in all_in(folder)}
    if absent := sorted(partitions.keys() - listed.keys()):
        raise InputError(
            f"{folder}: version {table.version()} of this Delta table has the file "
            f"{absent[0].partition('?')[0]}, which is not in its folder. Copy the table again, "
            f"whole. If it is a shallow clone, {_OR_COPY}."
        )
    files = [listed[name]._replace(partition=it) for name, it in sorted(partitions.items())]
    skipped = [
        f"profiles/{name} is not in the Delta table's log, and not read. Append its rows to the "
        "table, or move it out."
        for name, file in listed.items()
        if name not in partitions and file.size and not _OF_A_WRITER.search(name)
    ]
    return Snapshot(files, skipped, table.version())


def _opened(folder: Location) -> Any:
    from deltalake import DeltaTable

    if isinstance(folder, Url):
        options = storage_options(folder.bucket) | {"max_retries": str(RETRIES)}
        return DeltaTable(folder.as_uri(), storage_options=options)
    return DeltaTable(folder.resolve().as_uri())


def _check_features(folder: Location, table: Any) -> None:
    protocol = table.protocol()
    features = set(protocol.reader_features or ())
    if protocol.min_reader_version > _NEWEST_READER:
        used, mend = f"reader version {protocol.min_reader_version}", "First"
    elif unknown := sorted(features - _FEATURES):
        used, mend = ", ".join(unknown), "Drop the feature, or"
    elif table.metadata().configuration.get("delta.columnMapping.mode", "none") != "none":
        used, mend = "column mapping", "Drop the feature, or"
    elif "deletionVectors" in features and any(it.num_rows for it in table.deletion_vectors()):
        used, mend = "deletion vectors", "Run REORG TABLE ... APPLY (PURGE), or"
    else:
        return
    raise InputError(
        f"{folder}: this Delta table uses {used}, which Sadzba can't follow. {mend} {_OR_COPY}."
    )


def _partitions_by_file(table: Any) -> dict[str, tuple[tuple[str, str | None], ...]]:
    """From the log, as a file's folders need not spell its partition."""
    names, actions = table.metadata().partition_columns, table.get_add_actions(flatten=True)
    if not actions.num_rows:
        return {}
    columns = pl.DataFrame(actions.select(["path", *(f"partition.{it}" for it in names)]))
    return {
        unquote(path): tuple(zip(names, values, strict=True))
        for path, *values in columns.cast(pl.String).iter_rows()
    }


@contextmanager
def _worded(folder: Location) -> Iterator[None]:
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
            f"{folder}: this Delta table's log can't be followed ({reason}). Copy the table "
            f"again, whole, or {_OR_COPY}."
        ) from None
