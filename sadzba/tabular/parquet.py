"""Reads a Parquet file that a user gives as a table."""

import io

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from sadzba.common.errors import InputError
from sadzba.tabular import limits

_UUID = r"^(.{8})(.{4})(.{4})(.{4})(.{12})$"


def read_parquet_frame(name: str, content: bytes) -> pl.DataFrame:
    """Read a Parquet file with pyarrow, which checks its pages and knows more types than Polars."""
    try:
        file = pq.ParquetFile(io.BytesIO(content), page_checksum_verification=True)
        limits.check_size(name, file.metadata.num_rows, limits.MAX_ROWS, "rows")
        limits.check_size(name, len(file.schema_arrow), limits.MAX_COLUMNS, "columns")
        table = file.read()
        table.validate(full=True)
        return pl.DataFrame(
            [
                _convert_to_series(column).alias(header)
                for header, column in zip(table.column_names, table, strict=True)
            ]
        )
    except (pa.ArrowException, pl.exceptions.PolarsError, OSError, ValueError):
        raise InputError(f"{name}: not a whole Parquet file. Copy or export it again.") from None


def _convert_to_series(column: pa.ChunkedArray) -> pl.Series:
    """Convert an Arrow column to Polars. UUIDs, bytes and nested values become text."""
    dtype = column.type
    if dtype in (pa.uuid(), pa.binary(16)):
        digits = pl.Series(column.cast(pa.binary(16)).cast(pa.binary())).bin.encode("hex")
        return digits.str.replace(_UUID, "${1}-${2}-${3}-${4}-${5}")
    if isinstance(dtype, pa.BaseExtensionType):
        return _convert_to_series(column.cast(dtype.storage_type))
    if pa.types.is_dictionary(dtype):
        return _convert_to_series(column.cast(dtype.value_type))
    if pa.types.is_nested(dtype) or pa.types.is_interval(dtype):
        return pl.repeat(f"a value of type {dtype}", len(column), eager=True)
    if pa.types.is_decimal256(dtype):
        return pl.Series(column.cast(pa.decimal128(38, min(dtype.scale, 26)), safe=False))
    cells = pl.Series(column)
    try:
        return cells.cast(pl.String) if cells.dtype == pl.Binary else cells
    except pl.exceptions.ComputeError:
        return cells.bin.encode("hex")
