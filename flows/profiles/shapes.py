"""Which of a Parquet schema's columns are the profile's, and whether their types will do."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import pyarrow as pa

from flows.basics.errors import InputError
from flows.office.headers import matched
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


@dataclass(frozen=True)
class Shape:
    """Files of one shape can be read together."""

    headers: tuple[tuple[str, str], ...]
    """Each profile column that the file has, with its header there."""
    schema: str


@dataclass(frozen=True)
class Columns:
    """What files of one schema share."""

    shape: Shape
    stamps_at: int
    ticks: int | None
    """A second in the stamps' statistics, if they have any."""
    zoned: bool
    text_ids_at: int | None


class Schema:
    """A footer's schema as a cache key, since a folder may have 100,000 files with the same."""

    def __init__(self, metadata: Any) -> None:
        self.parquet, self._arrow = metadata.schema, (metadata.metadata or {}).get(b"ARROW:schema")

    def __hash__(self) -> int:
        return hash(self._arrow)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Schema)
            and self._arrow == other._arrow
            and self.parquet.equals(other.parquet)
        )


@lru_cache(maxsize=100)
def columns_of(key: Schema, in_path: frozenset[str]) -> Columns:
    schema = key.parquet.to_arrow_schema()
    shape = _shape_of(tuple(zip(schema.names, schema.types, strict=True)), in_path)
    stored = {key.parquet.column(at).path: at for at in range(len(key.parquet))}
    positions = {name: stored[header] for name, header in shape.headers}
    at, ids_at = positions["interval_start"], positions.get("point_id")
    if ids_at is not None and key.parquet.column(ids_at).logical_type.type != "STRING":
        ids_at = None
    # INT96, the old stamp of Spark and Hive, has no zone and no statistics, and means UTC.
    if key.parquet.column(at).physical_type == "INT96":
        return Columns(Shape(shape.headers, f"{shape.schema} INT96"), at, None, True, ids_at)
    stamps = schema.field(key.parquet.column(at).path).type
    return Columns(shape, at, _ticks(key.parquet.column(at), stamps), bool(stamps.tz), ids_at)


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
