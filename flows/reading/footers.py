"""What a Parquet file's footer tells: its columns, and the time that each row group covers."""

import hashlib
import os
import shlex
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from flows.errors import InputError
from flows.reading.headers import matched
from schemas.inputs import SERIES, Profiles

_PER_SECOND = {"s": 10**3, "ms": 10**3, "us": 10**6, "ns": 10**9}
_REQUIRED = ("point_id", "interval_start", "active_kwh")
_TEXT = (pa.types.is_string, pa.types.is_large_string, pa.types.is_string_view)
_NUMBER = (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal)
_KINDS = {
    "point_id": ("text or whole numbers", (*_TEXT, pa.types.is_integer, pa.types.is_binary)),
    "interval_start": ("timestamps with a zone", (pa.types.is_timestamp,)),
    "revision": ("whole numbers", _NUMBER),
    **dict.fromkeys(SERIES, ("numbers", _NUMBER)),
    **dict.fromkeys(("band", "quality"), ("text", _TEXT)),
}


class RowGroup(NamedTuple):
    rows: int
    first: float
    last: float
    """Its stamps' range in seconds; endless where the footer doesn't tell, or one is empty."""


@dataclass(frozen=True)
class Shape:
    """Files of one shape can be read together."""

    headers: tuple[tuple[str, str], ...]
    """Each profile column that the file has, with its header there."""
    schema: str


@dataclass(frozen=True)
class Footer:
    shape: Shape
    row_groups: tuple[RowGroup, ...]
    sha256: str


def read_footer(path: Path, in_path: frozenset[str], data: Path) -> Footer:
    """`in_path` are the columns that the file's hive folders give."""
    footer = _footer_bytes(path)
    try:
        metadata = pq.read_metadata(pa.BufferReader(b"PAR1" + footer))
        schema = metadata.schema.to_arrow_schema()
    except (pa.ArrowException, OSError, ValueError):
        raise damaged(path) from None
    digest = hashlib.sha256(footer).hexdigest()
    if not metadata.num_rows:
        return Footer(Shape((), ""), (), digest)
    try:
        shape = _shape_of(tuple(zip(schema.names, schema.types, strict=True)), in_path)
    except InputError as error:
        raise InputError(f"{path}{error}") from None
    header = dict(shape.headers)["interval_start"]
    at = next(at for at in range(metadata.num_columns) if metadata.schema.column(at).path == header)
    stamps = schema.field(header).type
    # INT96, the old stamp of Spark and Hive, has no zone and no statistics, and means UTC.
    if metadata.schema.column(at).physical_type == "INT96":
        return Footer(
            Shape(shape.headers, f"{shape.schema} INT96"), _row_groups(metadata, at, None), digest
        )
    if not stamps.tz:
        raise InputError(
            f"{path}: its stamps have no time zone. Run: sadzba import {shlex.quote(str(path))} "
            f"--into {shlex.quote(str(data))} --timezone Europe/Bratislava (or UTC, if that is "
            "what they are in), then move the file out of profiles/."
        )
    return Footer(
        shape, _row_groups(metadata, at, _ticks(metadata.schema.column(at), stamps)), digest
    )


def damaged(path: Path) -> InputError:
    return InputError(
        f"{path}: this Parquet file is truncated or damaged. Copy or export it again, or move it "
        "out of profiles/."
    )


def _footer_bytes(path: Path) -> bytes:
    with path.open("rb", buffering=0) as file:
        size = file.seek(0, os.SEEK_END)
        file.seek(max(size - 8, 0))
        tail = file.read(8)
        length = int.from_bytes(tail[:4], "little") + 8
        if tail[4:] != b"PAR1" or length > size:
            raise damaged(path)
        file.seek(size - length)
        return file.readall()


@cache
def _shape_of(fields: tuple[tuple[str, Any], ...], in_path: frozenset[str]) -> Shape:
    names = [name for name, _ in fields]
    required = [name for name in _REQUIRED if name not in in_path]
    headers = []
    for name, at in matched(
        "", names, Profiles.polars_schema().names(), required, alike=0.9
    ).items():
        dtype = fields[at][1]
        plain = dtype.value_type if pa.types.is_dictionary(dtype) else dtype
        expected, tests = _KINDS[name]
        # Some tools give a column with no values at all the type of a float.
        empty_text = name in ("band", "quality") and any(test(plain) for test in _NUMBER)
        if not (
            any(test(plain) for test in tests)
            or empty_text
            or (pa.types.is_null(plain) and name != "interval_start")
        ):
            raise InputError(
                f": the column {names[at]} holds {dtype}, expected {expected}. Convert the file "
                "with `sadzba import`, then move it out of profiles/."
            )
        headers.append((name, names[at]))
    return Shape(tuple(headers), str(fields))


def _ticks(column: Any, stamps: Any) -> int:
    """A second in the unit that the file stores, which may not be the one that it was given."""
    stored = str(column.logical_type)
    units = {"milliseconds": "ms", "microseconds": "us", "nanoseconds": "ns"}
    return _PER_SECOND[next((unit for word, unit in units.items() if word in stored), stamps.unit)]


def _row_groups(metadata: Any, stamps_at: int, ticks: int | None) -> tuple[RowGroup, ...]:
    groups = []
    for number in range(metadata.num_row_groups):
        group = metadata.row_group(number)
        known = group.column(stamps_at).statistics
        if ticks and known is not None and known.has_min_max and known.null_count == 0:
            groups.append(RowGroup(group.num_rows, known.min_raw // ticks, known.max_raw // ticks))
        else:
            groups.append(RowGroup(group.num_rows, float("-inf"), float("inf")))
    return tuple(groups)
