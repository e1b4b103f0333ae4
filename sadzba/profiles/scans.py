"""Scans Parquet files as they are stored: with Polars, or with pyarrow where Polars can't."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
from polars.io.plugins import register_io_source

from sadzba.common.credentials import storage_options
from sadzba.common.locations import Url, location_from_str
from sadzba.common.object_stores import RETRIES

_BATCH_ROWS = 250_000


def by_polars(paths: Sequence[str], path_column: str | None) -> pl.LazyFrame:
    """The keys are those of the process that reads, so none travels to a Dask worker."""
    place, options = location_from_str(paths[0]), None
    if isinstance(place, Url):
        options = {**storage_options(place.bucket), "max_retries": RETRIES}
    return pl.scan_parquet(
        list(paths),
        glob=False,
        hive_partitioning=False,
        include_file_paths=path_column,
        storage_options=options,
        credential_provider=None,
    )


def by_arrow(path: str, headers: list[str], rows: range | None) -> pl.LazyFrame:
    """`rows` are those of whole row groups. pyarrow opens only the columns that it is asked for."""

    def schema() -> pl.Schema:
        with _opened(path) as file:
            return _frame(pa.schema(map(file.schema_arrow.field, headers)).empty_table()).schema

    def batches(
        columns: list[str] | None, wanted: pl.Expr | None, limit: int | None, _size: int | None
    ) -> Iterator[pl.DataFrame]:
        with _opened(path) as file:
            groups = groups_within(file.metadata, rows)
            for batch in file.iter_batches(_BATCH_ROWS, groups, headers):
                frame = _frame(pa.table(batch))
                if limit is not None:
                    frame, limit = frame.head(limit), max(limit - len(frame), 0)
                frame = frame if wanted is None else frame.filter(wanted)
                yield frame.select(headers if columns is None else columns)

    return register_io_source(batches, schema=schema())


def groups_within(metadata: Any, rows: range | None) -> list[int]:
    groups, position = [], 0
    for number in range(metadata.num_row_groups):
        if rows is None or position in rows:
            groups.append(number)
        position += metadata.row_group(number).num_rows
    return groups


@contextmanager
def _opened(path: str) -> Iterator[Any]:
    with location_from_str(path).open("rb") as content:
        yield pq.ParquetFile(content)


def _frame(table: Any) -> pl.DataFrame:
    return pl.DataFrame({name: pl.Series(_plain(table[name])) for name in table.column_names})


def _plain(column: Any) -> Any:
    if isinstance(column.type, pa.BaseExtensionType):
        return column.cast(column.type.storage_type)
    if pa.types.is_dictionary(column.type):
        return column.cast(column.type.value_type)
    return column.cast(pa.string()) if pa.types.is_decimal256(column.type) else column
