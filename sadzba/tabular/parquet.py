"""Reads a Parquet file that a user gives as a table."""

from collections.abc import Iterator

import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from sadzba.common.errors import InputError
from sadzba.tabular import limits

_UUID = r"^(.{8})(.{4})(.{4})(.{4})(.{12})$"


def read_parquet_frame(
    name: str, content: bytes, tally: limits.Tally | None = None
) -> pl.DataFrame:
    """Read a Parquet file with pyarrow, which checks its pages and knows more types than Polars.

    Files that make up one table share a `tally`, so that the limits apply to their sum.
    """
    try:
        file = _open(content)
        _check_limits(tally or limits.Tally(name), content, file)
        return pl.DataFrame(
            [
                _read_column(file, index).alias(field.name)
                for index, field in enumerate(file.schema_arrow)
            ]
        )
    except InputError:
        raise
    except (
        pa.ArrowException,
        pl.exceptions.PolarsError,
        OSError,
        ValueError,
        MemoryError,
    ) as error:
        limits.refuse_if_out_of_memory(name, error)
        raise InputError(f"{name}: not a whole Parquet file. Copy or export it again.") from None


def _open(content: bytes, read_dictionary: list[int] | None = None) -> pq.ParquetFile:
    return pq.ParquetFile(
        pa.BufferReader(content),
        read_dictionary=read_dictionary,
        pre_buffer=False,
        page_checksum_verification=True,
    )


def _check_limits(tally: limits.Tally, content: bytes, file: pq.ParquetFile) -> None:
    """Raise an `InputError` if the file would expand past a limit, without expanding it."""
    groups = [file.metadata.row_group(index) for index in range(file.num_row_groups)]
    rows = max(file.metadata.num_rows, sum(group.num_rows for group in groups))
    width = len(file.schema_arrow)
    limits.check_size(tally.name, width, limits.MAX_COLUMNS, "columns")
    tally.add(rows=rows, cells=rows * width)
    page_bytes = sum(group.total_byte_size for group in groups)
    limits.check_size(tally.name, page_bytes, limits.MAX_PARQUET_PAGE_BYTES, "bytes unpacked")
    for index, column in enumerate(file.schema):
        if column.max_repetition_level or column.path != column.name:
            continue  # Nested values are never read.
        if column.physical_type == "FIXED_LEN_BYTE_ARRAY" and column.logical_type.type != "DECIMAL":
            tally.add(text_bytes=rows * column.length)
        elif column.physical_type == "BYTE_ARRAY":
            encodings = {name for group in groups for name in group.column(index).encodings}
            for size in _measure_texts(content, index, encodings):
                tally.add(text_bytes=size)


def _measure_texts(content: bytes, index: int, encodings: set[str]) -> Iterator[int]:
    """Yield the size of a column's texts, batch by batch, leaving a dictionary unexpanded."""
    # Arrow can't read the delta encodings as a dictionary, so their batches are small.
    is_delta = any(encoding.startswith("DELTA") for encoding in encodings)
    file = _open(content, read_dictionary=None if is_delta else [index])
    batch_rows = 1000 if is_delta else 250_000
    for batch in file.reader.iter_batches(batch_rows, range(file.num_row_groups), [index], False):
        texts = batch.column(0)
        if isinstance(texts, pa.ExtensionArray):
            texts = texts.storage
        if pa.types.is_dictionary(texts.type):
            sizes = pc.binary_length(texts.dictionary.cast(pa.large_binary())).take(texts.indices)
            yield pc.sum(sizes).as_py() or 0
        else:
            yield texts.nbytes


def _read_column(file: pq.ParquetFile, index: int) -> pl.Series:
    """Read one column. Nested values, which can be of any size, are described but not read."""
    dtype = file.schema_arrow.field(index).type
    dtype = dtype.storage_type if isinstance(dtype, pa.BaseExtensionType) else dtype
    if pa.types.is_nested(dtype) or pa.types.is_interval(dtype):
        return pl.repeat(f"a value of type {dtype}", file.metadata.num_rows, eager=True)
    column = file.reader.read_column(index)
    column.validate(full=True)
    return _convert_to_series(column)


def _convert_to_series(column: pa.ChunkedArray) -> pl.Series:
    """Convert an Arrow column to Polars. UUIDs and bytes become text."""
    dtype = column.type
    if dtype in (pa.uuid(), pa.binary(16)):
        digits = pl.Series(column.cast(pa.binary(16)).cast(pa.binary())).bin.encode("hex")
        return digits.str.replace(_UUID, "${1}-${2}-${3}-${4}-${5}")
    if isinstance(dtype, pa.BaseExtensionType):
        return _convert_to_series(column.cast(dtype.storage_type))
    if pa.types.is_dictionary(dtype):
        return _convert_to_series(column.cast(dtype.value_type))
    if pa.types.is_decimal256(dtype):
        return pl.Series(column.cast(pa.decimal128(38, min(dtype.scale, 26)), safe=False))
    cells = pl.Series(column)
    try:
        return cells.cast(pl.String) if cells.dtype == pl.Binary else cells
    except pl.exceptions.ComputeError:
        return cells.bin.encode("hex")
