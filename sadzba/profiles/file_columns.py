"""Which of a Parquet schema's columns are the profile's, and whether their types will do."""

from base64 import b64decode
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import pyarrow as pa

from sadzba.common.errors import InputError
from sadzba.tabular.headers import matched
from schemas.inputs import SERIES, Profiles

_PER_SECOND = {"s": 10**3, "ms": 10**3, "us": 10**6, "ns": 10**9}
_REQUIRED = ("point_id", "interval_start", "active_kwh")
_TEXT = (pa.types.is_string, pa.types.is_large_string, pa.types.is_string_view)
_NUMBER = (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal)
_BYTES = (pa.types.is_binary, pa.types.is_large_binary, pa.types.is_binary_view)
_FLAT = (*_TEXT, *_BYTES, pa.types.is_primitive, pa.types.is_null, pa.types.is_fixed_size_binary)
_LIST = (pa.types.is_list, pa.types.is_large_list, pa.types.is_fixed_size_list)
_KINDS = {
    "point_id": ("text, whole numbers or UUIDs", (*_TEXT, *_BYTES, pa.types.is_integer)),
    "interval_start": ("timestamps with a zone", (pa.types.is_timestamp,)),
    "revision": ("whole numbers", _NUMBER),
    **dict.fromkeys(SERIES, ("numbers", _NUMBER)),
    **dict.fromkeys(("band", "quality"), ("text", _TEXT)),
}


@dataclass(frozen=True)
class Shape:
    """Files of one shape can be in one shard."""

    headers: tuple[tuple[str, str], ...]
    """Each profile column that the file has, with its header there."""
    schema: str
    uuid_ids: bool = False


@dataclass(frozen=True)
class Columns:
    """What files of one schema share."""

    shape: Shape
    stamps_at: int
    ticks: int | None
    """A second in the stamps' statistics, if they have any."""
    zoned: bool
    text_ids_at: int | None
    view: str | None


class Schema:
    """A footer's schema as a cache key, since a folder may have 100,000 files with the same."""

    def __init__(self, metadata: Any) -> None:
        self.parquet, self.arrow = metadata.schema, (metadata.metadata or {}).get(b"ARROW:schema")

    def __hash__(self) -> int:
        return hash(self.arrow)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Schema)
            and self.arrow == other.arrow
            and self.parquet.equals(other.parquet)
        )


@lru_cache(maxsize=100)
def columns_of(key: Schema, in_path: frozenset[str]) -> Columns:
    schema, leaves = key.parquet.to_arrow_schema(), list(key.parquet)
    stored = {leaf.path: at for at, leaf in enumerate(leaves)}
    uuids = {leaf.path for leaf in leaves if leaf.logical_type.type == "UUID"}
    shape = _shape_of(tuple(zip(schema.names, schema.types, strict=True)), in_path, uuids)
    view = _view(key, schema, leaves)
    positions = {name: stored[header] for name, header in shape.headers}
    at, ids_at = positions["interval_start"], positions.get("point_id")
    if ids_at is not None and key.parquet.column(ids_at).logical_type.type != "STRING":
        ids_at = None
    # INT96, the old stamp of Spark and Hive, has no zone and no statistics, and means UTC.
    if key.parquet.column(at).physical_type == "INT96":
        return Columns(shape, at, None, True, ids_at, view)
    stamps = schema.field(key.parquet.column(at).path).type
    return Columns(shape, at, _ticks(key.parquet.column(at), stamps), bool(stamps.tz), ids_at, view)


def _view(key: Schema, schema: Any, leaves: list[Any]) -> str | None:
    """All that Polars takes a file's types from, which is more than pyarrow shows of them.

    None if it may not open the file: it panics at a type that it lacks, even in an unread column.
    """
    noted = pa.ipc.read_schema(pa.py_buffer(b64decode(key.arrow))) if key.arrow else schema
    if (
        len(set(schema.names)) < len(schema.names)
        or any(it.logical_type.type in ("INTERVAL", "UNKNOWN") and it.length for it in leaves)
        or not all(map(_is_common, [*schema.types, *noted.types]))
    ):
        return None
    fields = [(it.type, it.metadata) for it in noted]
    return str((fields, [(it.physical_type, str(it.logical_type)) for it in leaves]))


def _is_common(dtype: Any) -> bool:
    if pa.types.is_dictionary(dtype) or any(test(dtype) for test in _LIST):
        return _is_common(dtype.value_type)
    if pa.types.is_struct(dtype):
        # A VARIANT shows as a struct with such a field.
        return all(it.name != "metadata" and _is_common(it.type) for it in dtype)
    if pa.types.is_decimal(dtype):
        return not pa.types.is_decimal256(dtype)
    return dtype == pa.uuid() or any(test(dtype) for test in _FLAT)


def _shape_of(
    fields: tuple[tuple[str, Any], ...], in_path: frozenset[str], uuids: set[str]
) -> Shape:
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
            or (name == "point_id" and names[at] in uuids)
            or (pa.types.is_null(plain) and name != "interval_start")
        ):
            raise InputError(
                f": the column {names[at]} holds {dtype}, expected {expected}. Convert the file "
                "with `sadzba import`, then move it out of profiles/."
            )
        headers.append((name, names[at]))
    return Shape(tuple(headers), str(fields), dict(headers).get("point_id") in uuids)


def _ticks(column: Any, stamps: Any) -> int:
    """A second in the unit that the file stores, which may not be the one that it was given."""
    stored = str(column.logical_type)
    units = {"milliseconds": "ms", "microseconds": "us", "nanoseconds": "ns"}
    return _PER_SECOND[next((unit for word, unit in units.items() if word in stored), stamps.unit)]
