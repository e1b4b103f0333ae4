"""Scans Parquet files in their stored types, and verifies the checksums of their pages."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from polars.io.plugins import register_io_source

from sadzba.common.credentials import storage_options
from sadzba.common.locations import Url, location_from_str
from sadzba.common.object_stores import RETRIES
from sadzba.profiles.footers import damaged_file_error

_BATCH_ROWS = 250_000
# The first page's header follows the file's four magic bytes. It starts with three 32-bit integers
# (the page's type and two sizes), and has a fourth only if the page has a checksum. Thrift writes
# each as the byte 0x15 and then a number whose last byte is below 0x80.
_START_WITH_CHECKSUM = re.compile(rb"....(?:\x15[\x80-\xff]*[\x00-\x7f]){4}", re.DOTALL)
_START_BYTES = 32
_WIDE_FLOATS = (pa.float32(), pa.float64())


def scan_with_polars(paths: Sequence[str], path_column: str | None) -> pl.LazyFrame:
    """Scan files that have one schema. If `path_column` is given, it holds each row's file.

    A store's credentials are looked up by the process that reads, so none is sent to a Dask worker.
    """
    location, options = location_from_str(paths[0]), None
    if isinstance(location, Url):
        options = {**storage_options(location.bucket), "max_retries": RETRIES}
    return pl.scan_parquet(
        list(paths),
        glob=False,
        hive_partitioning=False,
        include_file_paths=path_column,
        storage_options=options,
        credential_provider=None,
    )


def scan_with_pyarrow(path: str, headers: list[str], rows: range | None) -> pl.LazyFrame:
    """Scan the columns `headers` of a file that Polars can't open or decode.

    This works because pyarrow opens only the columns that it is asked for. `rows` must cover whole
    row groups, and None means all of them.
    """

    def read_schema() -> pl.Schema:
        with _open_parquet(path) as file:
            arrow_schema = pa.schema(map(file.schema_arrow.field, headers))
            return _convert_to_polars(arrow_schema.empty_table()).schema

    def read_batches(
        columns: list[str] | None, predicate: pl.Expr | None, limit: int | None, _size: int | None
    ) -> Iterator[pl.DataFrame]:
        with _open_parquet(path) as file:
            for batch in _read_checked_batches(file, headers, rows):
                frame = _convert_to_polars(pa.table(batch))
                if limit is not None:
                    frame, limit = frame.head(limit), max(limit - len(frame), 0)
                if predicate is not None:
                    frame = frame.filter(predicate)
                yield frame.select(headers if columns is None else columns)

    return register_io_source(read_batches, schema=read_schema())


def verify_page_checksums(path: str, headers: list[str], rows: range | None) -> None:
    """Refuse a local file if a page of the columns `headers` fails its checksum.

    Polars ignores these checksums. pyarrow verifies them, but only while it decodes, so a file that
    has them is decoded twice. Spark writes them; Polars, DuckDB and pyarrow by default don't.
    `rows` must cover whole row groups, and None means all of them.
    """
    if not _has_page_checksums(path):
        return
    with open(path, "rb") as content:  # noqa: PTH123
        try:
            file = pq.ParquetFile(content, page_checksum_verification=True, pre_buffer=False)
            if rows is None:
                # Much faster than reading batches, but it can't select row groups.
                file.scan_contents(headers)
            else:
                row_groups = _select_row_groups(file.metadata, rows)
                for _ in file.iter_batches(_BATCH_ROWS, row_groups, headers, use_threads=False):
                    pass
        except (pa.ArrowException, OSError, ValueError) as error:
            # pyarrow reports a bad page as an OSError too, but only a failed read has an errno.
            if getattr(error, "errno", None):
                raise
            raise damaged_file_error(path, "damaged: a page fails its checksum") from None


def _read_checked_batches(file: Any, headers: list[str], rows: range | None) -> Iterator[Any]:
    """Yield a file's rows, and raise if they are invalid or contradict the footer.

    pyarrow decodes some damaged pages without complaint.
    """
    for number in _select_row_groups(file.metadata, rows):
        group, row_count = file.metadata.row_group(number), 0
        chunks = map(group.column, range(group.num_columns))
        statistics = {
            chunk.path_in_schema: chunk.statistics
            for chunk in chunks
            if chunk.path_in_schema in headers
        }
        for batch in file.iter_batches(_BATCH_ROWS, [number], headers):
            batch.validate(full=True)
            if any(_exceeds_statistics(batch[header], statistics[header]) for header in headers):
                raise pa.ArrowInvalid("A value lies outside the footer's statistics.")
            row_count += batch.num_rows
            yield batch
        if row_count != group.num_rows:
            raise pa.ArrowInvalid("The number of rows is not the footer's.")


def _exceeds_statistics(values: Any, statistics: Any) -> bool:
    """Return whether some numbers or timestamps lie outside their column chunk's range."""
    if statistics is None or not statistics.has_min_max or values.null_count == len(values):
        return False
    dtype = values.type
    if pa.types.is_timestamp(dtype) and statistics.physical_type == "INT64":
        values, lowest, highest = values.cast(pa.int64()), statistics.min_raw, statistics.max_raw
    elif pa.types.is_decimal128(dtype) or pa.types.is_integer(dtype) or dtype in _WIDE_FLOATS:
        lowest, highest = statistics.min, statistics.max
    else:
        return False
    found = pc.min_max(values).as_py()
    return bool(found["min"] < lowest or found["max"] > highest)


def _has_page_checksums(path: str) -> bool:
    """Return whether the first page of a local file has a checksum. The footer doesn't tell."""
    descriptor = os.open(path, os.O_RDONLY | getattr(os, "O_BINARY", 0))
    try:
        return _START_WITH_CHECKSUM.match(os.read(descriptor, _START_BYTES)) is not None
    finally:
        os.close(descriptor)


def _select_row_groups(metadata: Any, rows: range | None) -> list[int]:
    """Return the numbers of the row groups that start within `rows`, or of all if it is None."""
    selected, first_row = [], 0
    for number in range(metadata.num_row_groups):
        if rows is None or first_row in rows:
            selected.append(number)
        first_row += metadata.row_group(number).num_rows
    return selected


@contextmanager
def _open_parquet(path: str) -> Iterator[Any]:
    with location_from_str(path).open("rb") as content:
        yield pq.ParquetFile(content, page_checksum_verification=True)


def _convert_to_polars(table: Any) -> pl.DataFrame:
    columns = {name: pl.Series(_cast_to_basic_type(table[name])) for name in table.column_names}
    return pl.DataFrame(columns)


def _cast_to_basic_type(column: Any) -> Any:
    """Cast an Arrow column of an extension, dictionary or 256-bit decimal type to a basic type."""
    if isinstance(column.type, pa.BaseExtensionType):
        return column.cast(column.type.storage_type)
    if pa.types.is_dictionary(column.type):
        return column.cast(column.type.value_type)
    return column.cast(pa.string()) if pa.types.is_decimal256(column.type) else column
