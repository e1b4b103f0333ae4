"""Finds out whether the profiles spell an id such as 101.0 the way that the contracts do."""

from collections.abc import Collection
from dataclasses import replace

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from sadzba.common.locations import location_from_str
from sadzba.profiles.catalogue import Catalogue
from sadzba.profiles.frames import FrameCatalogue, explain_frame_errors
from sadzba.profiles.listing import ListedFile, list_partition_values
from sadzba.profiles.point_ids import trim_id
from transforms.common.tables import InputRows, InputTables


def find_ids_in_profiles(ids: Collection[str], profiles: Catalogue) -> set[str]:
    """Return those of the ids that the profiles have, letter for letter once trimmed."""
    found: set[str] = set()
    if isinstance(profiles, FrameCatalogue):
        header = dict(profiles.columns.headers)["point_id"]
        with explain_frame_errors("profiles"):
            distinct = profiles.frame.select(pl.col(header).unique().cast(pl.String)).collect()
        found.update(distinct.to_series().drop_nulls())
    for file in profiles.files:
        if file.footer.only_point:
            found.add(file.footer.only_point)
        else:
            header = dict(file.footer.columns.headers).get("point_id", "point_id")
            found |= _read_text_ids(file.listed, header)
    for listed in profiles.unopened:
        found |= _read_text_ids(listed, "point_id")
    return set(map(trim_id, found)).intersection(ids)


def rename_points(tables: InputTables, names: dict[str, str]) -> InputTables:
    """Return the tables with some points' ids replaced."""
    renamed = pl.col("^(point_id|backup_for)$").replace(names)

    def rename(rows: InputRows) -> InputRows:
        return InputRows(rows.valid.with_columns(renamed), rows.rejected.with_columns(renamed))

    return replace(
        tables,
        contracts=rename(tables.contracts),
        readings=rename(tables.readings),
        events=rename(tables.events),
    )


def _read_text_ids(file: ListedFile, header: str) -> set[str]:
    """Return the distinct ids of a file. A damaged file has none: settling it reports the fault."""
    ids = {value for name, value in list_partition_values(file) if name == "point_id" and value}
    try:
        with location_from_str(file.path).open("rb") as content:
            for batch in pq.ParquetFile(content).iter_batches(columns=[header]):
                for column in batch.columns:
                    ids.update(column.unique().cast(pa.string()).drop_null().to_pylist())
    except (OSError, pa.ArrowException):
        pass
    return ids
