"""Checks the pages of a local Parquet file against their checksums, which Polars doesn't.

Spark writes them; Polars, DuckDB and pyarrow by default don't. pyarrow checks them only while it
decodes, which would double the cost of a pass, so the pages' headers are walked here.
"""

import io
import os
import zlib
from collections.abc import Collection
from typing import BinaryIO

import pyarrow as pa
import pyarrow.parquet as pq

from sadzba.profiles.footers import damaged
from sadzba.profiles.scans import groups_within

# The fields of a page's header, and the types of Thrift's compact protocol that occur in one.
_STORED_BYTES, _CHECKSUM = 3, 4
_FLAGS, _INTEGERS, _BYTES, _STRUCT = (1, 2), (4, 5, 6), 8, 12
_MAGIC_BYTES, _ENOUGH_FOR_CHECKSUM = 4, 32


def check_pages(path: str, headers: Collection[str], rows: range | None) -> None:
    if not _has_checksums(path):
        return
    with open(path, "rb") as file:  # noqa: PTH123
        try:
            metadata = pq.read_metadata(file)
            groups = map(metadata.row_group, groups_within(metadata, rows))
            chunks = (it.column(at) for it in groups for at in range(it.num_columns))
            for chunk in chunks:
                if chunk.path_in_schema in headers and chunk.num_values:
                    start = chunk.dictionary_page_offset or chunk.data_page_offset
                    _check_chunk(file, start, start + chunk.total_compressed_size)
        except (pa.ArrowException, ValueError, LookupError, RecursionError):
            raise damaged(path, "damaged: a page fails its checksum") from None


def _has_checksums(path: str) -> bool:
    """Whether the first page's header starts with four 32-bit integers, rather than three."""
    descriptor = os.open(path, os.O_RDONLY | getattr(os, "O_BINARY", 0))
    try:
        start = io.BytesIO(os.read(descriptor, _ENOUGH_FOR_CHECKSUM)[_MAGIC_BYTES:])
    finally:
        os.close(descriptor)
    try:
        return all(start.read(1) == b"\x15" and _varint(start) >= 0 for _ in range(_CHECKSUM))
    except IndexError:
        return False


def _check_chunk(file: BinaryIO, start: int, end: int) -> None:
    file.seek(start)
    while file.tell() < end:
        header = _integers_of_struct(file)
        if not 0 <= header[_STORED_BYTES] <= end - file.tell():
            raise ValueError
        found = zlib.crc32(file.read(header[_STORED_BYTES]))
        if found != header.get(_CHECKSUM, found) % 2**32:
            raise ValueError


def _integers_of_struct(file: BinaryIO) -> dict[int, int]:
    integers, field = {}, 0
    while tag := file.read(1)[0]:
        step, kind = divmod(tag, 16)
        field = field + step if step else _signed(_varint(file))
        if kind in _INTEGERS:
            integers[field] = _signed(_varint(file))
        elif kind == _BYTES:
            file.seek(_varint(file), os.SEEK_CUR)
        elif kind == _STRUCT:
            _integers_of_struct(file)
        elif kind not in _FLAGS:
            raise ValueError
    return integers


def _varint(file: BinaryIO) -> int:
    value = shift = 0
    while (byte := file.read(1)[0]) > 127:
        value, shift = value | (byte - 128) << shift, shift + 7
    return value | byte << shift


def _signed(zigzag: int) -> int:
    return (zigzag >> 1) ^ -(zigzag & 1)
