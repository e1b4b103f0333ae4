"""What a Parquet file's footer tells: its columns, and the time that each row group covers."""

import hashlib
import math
import os
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from sadzba.common.errors import InputError
from sadzba.common.locations import Location, Url, location_from_str
from sadzba.profiles.listing import Listed, import_advice
from sadzba.profiles.file_columns import Columns, Schema, Shape, columns_of

# A row's place in a dictionary takes at most four bytes; its id takes four and its letters.
_SPELLED_BYTES = 4
_MANY_DAYS = timedelta(days=7)
# One request for this much brings nearly every footer whole.
_TAIL_BYTES = 64 * 1024


class RowGroup(NamedTuple):
    rows: int
    first: float
    last: float
    """Its stamps' range in seconds; endless where the footer doesn't tell, or one is empty."""


@dataclass(frozen=True)
class Footer:
    shape: Shape
    row_groups: tuple[RowGroup, ...]
    only_point: str | None
    spelled_ids: bool
    """Whether its first row group gives the ids in full, rather than as places in a dictionary."""
    sha256: str
    view: str | None = ""
    """Polars can scan together only files of one view, and none with no view."""
    shuffled: bool = False
    """Whether its first row group has ids too mixed to compress, in days known to be many."""


def footer_of(path: str, content: bytes, in_path: frozenset[str], data: Location) -> Footer:
    """`in_path` are the columns that the file's hive folders give."""
    digest = hashlib.sha256(content).hexdigest()
    try:
        reader = pq.ParquetReader()
        reader.open(pa.BufferReader(b"PAR1" + content))
        metadata = reader.metadata
        if not metadata.num_rows:
            return Footer(Shape((), ""), (), None, False, digest)
        columns = columns_of(Schema(metadata), in_path)
    except (pa.ArrowException, OSError, ValueError):
        raise damaged(path) from None
    except InputError as error:
        raise InputError(f"{path}{error}") from None
    if not columns.zoned:
        raise InputError(
            f"{path}: its stamps have no time zone. "
            f"{import_advice(path, data, ' --timezone Europe/Bratislava')} (or UTC, if that is "
            "what they are in), then move the file out of profiles/."
        )
    groups = list(map(metadata.row_group, range(metadata.num_row_groups)))
    ranges = tuple(_row_group(it, columns) for it in groups)
    ids = None if columns.text_ids_at is None else groups[0].column(columns.text_ids_at)
    spelled = ids is not None and ids.total_uncompressed_size > _SPELLED_BYTES * ranges[0].rows
    only_point = _only_point(ids) if ids is not None and len(groups) == 1 else None
    mixed = ids is not None and ids.total_compressed_size > ranges[0].rows
    shuffled = mixed and _MANY_DAYS.total_seconds() < ranges[0].last - ranges[0].first < math.inf
    return Footer(columns.shape, ranges, only_point, spelled, digest, columns.view, shuffled)


def damaged(path: str, how: str = "truncated or damaged") -> InputError:
    return InputError(
        f"{path}: this Parquet file is {how}. Copy or export it again, or move it out of profiles/."
    )


def footer_bytes(listed: Listed) -> bytes:
    if listed.etag is not None and isinstance(url := location_from_str(listed.path), Url):
        return _stored_footer(url, listed)
    with open(listed.path, "rb", buffering=0) as file:  # noqa: PTH123
        size = file.seek(0, os.SEEK_END)
        file.seek(max(size - 8, 0))
        file.seek(size - _footer_length(listed.path, file.read(8), size))
        return file.readall()


def _stored_footer(url: Url, listed: Listed) -> bytes:
    def last(count: int) -> bytes:
        return url.store.read(url.key, max(listed.size - count, 0), listed.size, listed.etag)

    tail = last(_TAIL_BYTES)
    length = _footer_length(listed.path, tail[-8:], listed.size)
    return tail[-length:] if length <= len(tail) else last(length)


def _footer_length(path: str, end: bytes, size: int) -> int:
    length = int.from_bytes(end[:4], "little") + 8
    if end[4:] == b"PARE":
        raise InputError(f"{path}: this Parquet file is encrypted. Write it again without that.")
    if end[4:] != b"PAR1" or length > size:
        raise damaged(path)
    return length


def _row_group(group: Any, columns: Columns) -> RowGroup:
    known, ticks = group.column(columns.stamps_at).statistics, columns.ticks
    if ticks and _tells_all(known):
        return RowGroup(group.num_rows, known.min_raw // ticks, known.max_raw // ticks)
    return RowGroup(group.num_rows, -math.inf, math.inf)


def _only_point(ids: Any) -> str | None:
    known = ids.statistics
    if _tells_all(known) and (lowest := known.min_raw) == known.max_raw:
        return str(lowest, "utf-8", "replace")
    return None


def _tells_all(statistics: Any) -> bool:
    return statistics is not None and statistics.has_min_max and statistics.null_count == 0
