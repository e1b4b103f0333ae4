"""Reads an input table that is a Delta table, or a folder of Parquet files."""

import io

import polars as pl

from sadzba.common.errors import InputError
from sadzba.common.locations import Location, location_from_str
from sadzba.profiles.delta import is_delta_table, read_delta_snapshot
from sadzba.profiles.listing import (
    ListedFile,
    is_hidden,
    is_parquet,
    list_all_files,
    list_partition_values,
    refuse_tables_with_logs,
)
from sadzba.tabular.limits import Tally
from sadzba.tabular.parquet import read_parquet_frame
from sadzba.tabular.sheets import read_bytes


def holds_table(folder: Location) -> bool:
    """Return whether a folder is a Delta table or has a Parquet file, unlike a folder of scans."""
    if is_delta_table(folder):
        return True
    return any(not is_hidden(file) and is_parquet(file) for file in list_all_files(folder))


def read_table_folder(folder: Location) -> bytes:
    """Return all of a folder's current rows as one Parquet file.

    The rows are sorted, so the bytes stay the same when the files are compacted or renamed.
    """
    if is_delta_table(folder):
        files, strays, _, columns = read_delta_snapshot(folder)
        if strays:
            raise InputError(strays[0])
    else:
        files, columns = _list_parquet_files(folder), []
    parts = [pl.DataFrame(schema=dict.fromkeys(columns, pl.Null))]
    tally = Tally(str(folder))
    parts += (_read_file(file, columns, tally) for file in files)
    content = io.BytesIO()
    try:
        rows = pl.concat(parts, how="diagonal_relaxed")
        rows.sort(pl.all()).write_parquet(content)
    except pl.exceptions.PolarsError:
        raise InputError(
            f"{folder}: its files give one column different types. Write them with one schema."
        ) from None
    return content.getvalue()


def _list_parquet_files(folder: Location) -> list[ListedFile]:
    """List the files of a plain folder. Refuse any other file, whose rows would be left out."""
    all_files = list_all_files(folder)
    refuse_tables_with_logs(folder, all_files)
    files = [file for file in all_files if not is_hidden(file) and (file.size or is_parquet(file))]
    if others := [file for file in files if not is_parquet(file)]:
        raise InputError(
            f"{others[0].path} is not Parquet, like the table's other files. Convert it, or move "
            "it out."
        )
    return files


def _read_file(file: ListedFile, table_columns: list[str], tally: Tally) -> pl.DataFrame:
    """Read one file with its partition values. Keep only the `table_columns`, if there are any."""
    rows = read_parquet_frame(file.path, read_bytes(location_from_str(file.path)), tally)
    rows = rows.with_columns(
        pl.lit(value, pl.String).alias(name)
        for name, value in list_partition_values(file)
        if name not in rows
    )
    # Through text, so that a narrow float still means what it prints as beside a wide one.
    rows = rows.with_columns(pl.col(pl.Float32).cast(pl.String).cast(pl.Float64))
    if not table_columns:
        return rows
    names = {name.lower(): name for name in table_columns}
    return rows.select(
        column.alias(names[column.name.lower()]) for column in rows if column.name.lower() in names
    )
