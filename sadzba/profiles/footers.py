"""Reads a Parquet file's footer: its columns, and the time that each row group covers."""

import hashlib
import json
import math
import os
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from sadzba.common.errors import InputError
from sadzba.common.locations import Location, Url, location_from_str
from sadzba.profiles.file_columns import FileColumns, HashableSchema, SchemaInfo, inspect_schema
from sadzba.profiles.listing import ListedFile, suggest_import_command
from sadzba.profiles.point_ids import trim_id

# An index into a dictionary takes at most four bytes a row. A full id takes four plus its letters.
_MAX_DICTIONARY_INDEX_BYTES = 4
_SHUFFLED_MIN_SECONDS = timedelta(days=7).total_seconds()
# One request for this much of an object's end brings nearly every footer whole.
_TAIL_BYTES = 64 * 1024
# A file ends with its footer's length in four bytes, and then b"PAR1".
_TRAILER_BYTES = 8
# Polars can't decode bytes of a fixed length, such as decimals, in these. Spark writes the first.
_ENCODINGS_THAT_POLARS_LACKS = frozenset({"DELTA_BYTE_ARRAY", "BYTE_STREAM_SPLIT"})


class RowGroup(NamedTuple):
    """A row group's size, and its first and last timestamp in seconds since 1970.

    The range is infinite if the footer doesn't give it, or if a timestamp is null.
    """

    rows: int
    first: float
    last: float

    def overlaps(self, start: float, end: float) -> bool:
        """Return whether the group may have rows from `start` up to but excluding `end`."""
        return self.rows > 0 and self.first < end and self.last >= start

    def is_within(self, start: float, end: float) -> bool:
        """Return whether all the group's rows lie from `start` up to but excluding `end`."""
        return start <= self.first and self.last < end


@dataclass(frozen=True)
class Footer:
    """What a profile file's footer tells about it."""

    columns: FileColumns
    row_groups: tuple[RowGroup, ...]
    only_point: str | None
    """The id of the point, if the statistics prove that the file holds only one."""
    spelled_ids: bool
    """Whether the first row group spells out each row's id, instead of using a dictionary."""
    sha256: str
    scan_key: str | None = ""
    """Equal for files that Polars can scan together, and None if Polars can't read the file."""
    is_shuffled: bool = False
    """Whether the first row group covers over a week, and has ids too mixed to compress."""


def parse_footer(
    file: ListedFile, content: bytes, hive_columns: frozenset[str], data: Location
) -> Footer:
    """Parse the bytes of a footer, and refuse a file that can't be read as a profile.

    Args:
        file: The file that the footer is from.
        content: What `read_footer_bytes` returned.
        hive_columns: The columns that the file's folders give.
        data: The DATA folder, for messages.
    """
    path, sha256 = file.path, hashlib.sha256(content).hexdigest()
    try:
        reader = pq.ParquetReader()
        reader.open(pa.BufferReader(b"PAR1" + content))
        metadata = reader.metadata
        if not metadata.num_rows:
            return Footer(FileColumns((), ""), (), None, False, sha256)
        schema = inspect_schema(HashableSchema(metadata), hive_columns, file.table_columns)
    except (pa.ArrowException, OSError, ValueError):
        raise damaged_file_error(path) from None
    except InputError as error:
        raise InputError(f"{path}{error}") from None
    if _lacks_time_zone(schema, metadata):
        command = suggest_import_command(path, data, " --timezone Europe/Bratislava")
        raise InputError(
            f"{path}: its timestamps have no time zone. {command} (or UTC, if that is what they "
            "are in), then move the file out of profiles/."
        )

    stored_groups = list(map(metadata.row_group, range(metadata.num_row_groups)))
    row_groups = tuple(_describe_row_group(group, schema) for group in stored_groups)
    only_point, spelled_ids, is_shuffled = None, False, False
    if schema.text_id_index is not None:
        ids, first_group = stored_groups[0].column(schema.text_id_index), row_groups[0]
        spelled_ids = ids.total_uncompressed_size > _MAX_DICTIONARY_INDEX_BYTES * first_group.rows
        if len(row_groups) == 1:
            only_point = _find_only_point(ids)
        has_mixed_ids = ids.total_compressed_size > first_group.rows
        seconds = first_group.last - first_group.first
        is_shuffled = has_mixed_ids and _SHUFFLED_MIN_SECONDS < seconds < math.inf
    needs_pyarrow = any(
        _ENCODINGS_THAT_POLARS_LACKS.intersection(group.column(index).encodings)
        for index in schema.fixed_length_indexes
        for group in stored_groups
    )
    scan_key = None if needs_pyarrow else schema.scan_key
    return Footer(
        schema.columns, row_groups, only_point, spelled_ids, sha256, scan_key, is_shuffled
    )


def damaged_file_error(path: str, problem: str = "truncated or damaged") -> InputError:
    """Return the error that refuses a damaged Parquet file."""
    return InputError(
        f"{path}: this Parquet file is {problem}. Copy or export it again, or move it out of "
        "profiles/."
    )


def read_footer_bytes(file: ListedFile) -> bytes:
    """Return the bytes from the start of a Parquet file's footer to the end of the file."""
    if file.etag is not None and isinstance(url := location_from_str(file.path), Url):
        return _download_footer(url, file)
    with open(file.path, "rb", buffering=0) as content:  # noqa: PTH123
        size = content.seek(0, os.SEEK_END)
        content.seek(max(size - _TRAILER_BYTES, 0))
        content.seek(size - _parse_footer_length(file.path, content.read(_TRAILER_BYTES), size))
        return content.readall()


def _download_footer(url: Url, file: ListedFile) -> bytes:
    """Return the footer of an object in a store. Only a very long one takes a second request."""

    def read_tail(length: int) -> bytes:
        return url.store.read(url.key, max(file.size - length, 0), file.size, file.etag)

    tail = read_tail(_TAIL_BYTES)
    length = _parse_footer_length(file.path, tail[-_TRAILER_BYTES:], file.size)
    return tail[-length:] if length <= len(tail) else read_tail(length)


def _parse_footer_length(path: str, trailer: bytes, file_size: int) -> int:
    """Return the length of the footer with its trailer. Refuse an encrypted or truncated file."""
    length = int.from_bytes(trailer[:4], "little") + _TRAILER_BYTES
    magic = trailer[4:]
    if magic == b"PARE":
        raise InputError(f"{path}: this Parquet file is encrypted. Write it again without that.")
    if magic != b"PAR1" or length > file_size:
        raise damaged_file_error(path)
    return length


def _lacks_time_zone(schema: SchemaInfo, metadata: Any) -> bool:
    """Return whether the footer says that the timestamps have no zone.

    If the schema doesn't tell, pandas' metadata may. INT96 that neither describes means UTC.
    """
    if schema.has_time_zone is not None:
        return not schema.has_time_zone
    header = dict(schema.columns.headers)["interval_start"]
    try:
        return any(
            (column.get("field_name") or column["name"]) == header
            and column["pandas_type"].startswith("datetime")
            and column["pandas_type"] != "datetimetz"
            and not (column.get("metadata") or {}).get("timezone")
            for column in json.loads(metadata.metadata[b"pandas"])["columns"]
        )
    except (AttributeError, KeyError, TypeError, ValueError):
        return False


def _describe_row_group(group: Any, schema: SchemaInfo) -> RowGroup:
    """Return the size and time range of one of pyarrow's row groups."""
    statistics = group.column(schema.timestamp_index).statistics
    ticks = schema.ticks_per_second
    if ticks and _bounds_every_row(statistics):
        return RowGroup(group.num_rows, statistics.min_raw // ticks, statistics.max_raw // ticks)
    return RowGroup(group.num_rows, -math.inf, math.inf)


def _find_only_point(id_column: Any) -> str | None:
    """Return the id that all rows of a column chunk have, if its statistics prove that."""
    statistics = id_column.statistics
    if _bounds_every_row(statistics) and (lowest := statistics.min_raw) == statistics.max_raw:
        return trim_id(str(lowest, "utf-8", "replace"))
    return None


def _bounds_every_row(statistics: Any) -> bool:
    """Return whether a column chunk has a known minimum and maximum, and no nulls."""
    return statistics is not None and statistics.has_min_max and statistics.null_count == 0
