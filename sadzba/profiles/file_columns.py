"""Finds the profile's columns in a Parquet schema, checks their types, and casts them."""

from base64 import b64decode
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import polars as pl
import pyarrow as pa

from sadzba.common.errors import InputError
from sadzba.tabular.headers import match_headers
from schemas.dtypes import INSTANT
from schemas.inputs import SERIES, Profiles

_REQUIRED_COLUMNS = ("point_id", "interval_start", "active_kwh")
# Parquet has no unit of seconds, so it stores those as milliseconds.
_TICKS_PER_SECOND = {"s": 10**3, "ms": 10**3, "us": 10**6, "ns": 10**9}
# The offset and length of each group of hex digits.
_UUID_GROUPS = ((0, 8), (8, 4), (12, 4), (16, 4), (20, 12))

_TEXT = (pa.types.is_string, pa.types.is_large_string, pa.types.is_string_view)
_NUMBER = (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal)
_BYTES = (pa.types.is_binary, pa.types.is_large_binary, pa.types.is_binary_view)
_FLAT = (*_TEXT, *_BYTES, pa.types.is_primitive, pa.types.is_null, pa.types.is_fixed_size_binary)
_LIST = (pa.types.is_list, pa.types.is_large_list, pa.types.is_fixed_size_list)
_ALLOWED_TYPES = {
    "point_id": ("text, whole numbers or UUIDs", (*_TEXT, *_BYTES, pa.types.is_integer)),
    "interval_start": ("timestamps with a zone", (pa.types.is_timestamp,)),
    "revision": ("whole numbers", _NUMBER),
    **dict.fromkeys(SERIES, ("numbers", _NUMBER)),
    **dict.fromkeys(("band", "quality"), ("text", _TEXT)),
}
"""For each profile column, its allowed types in words and as tests of an Arrow type."""


@dataclass(frozen=True)
class FileColumns:
    """A file's columns and their types. Only files for which these are equal can share a shard."""

    headers: tuple[tuple[str, str], ...]
    """Each profile column that the file has, paired with its name in the file."""
    schema: str
    """The names and types of all its columns, as text."""
    has_uuid_ids: bool = False


@dataclass(frozen=True)
class SchemaInfo:
    """What is worked out once for all files that have the same Parquet schema."""

    columns: FileColumns
    timestamp_index: int
    """The position of `interval_start` among a row group's columns."""
    ticks_per_second: int | None
    """The unit of the timestamps' statistics, or None if they have no statistics."""
    has_time_zone: bool | None
    """None if the schema doesn't tell, as with the INT96 timestamps of Spark and Hive."""
    text_id_index: int | None
    """The position of `point_id`, or None unless the file stores it as text."""
    scan_key: str | None
    """Equal for files that Polars can scan together, and None if Polars can't open the file."""
    fixed_length_indexes: tuple[int, ...]
    """The positions of the profile's columns that are stored as bytes of a fixed length."""


class HashableSchema:
    """A footer's schema as a cache key, since 100,000 files in a folder may have the same one."""

    def __init__(self, metadata: Any) -> None:
        self.parquet = metadata.schema
        self.arrow = (metadata.metadata or {}).get(b"ARROW:schema")

    def __hash__(self) -> int:
        return hash(self.arrow)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, HashableSchema)
            and self.arrow == other.arrow
            and self.parquet.equals(other.parquet)
        )


@lru_cache(maxsize=100)
def inspect_schema(
    schema: HashableSchema,
    hive_columns: frozenset[str],
    table_columns: frozenset[str] | None = None,
) -> SchemaInfo:
    """Find the profile's columns in a Parquet schema, and return how they are stored.

    The `hive_columns` are given by the file's folders, so the file itself may lack them. A file
    of a Delta table may have columns beyond the `table_columns`, which are ignored.

    Raises:
        InputError: If a column is missing or has the wrong type. The caller puts the file's path
            in front of the message.
    """
    arrow_schema = schema.parquet.to_arrow_schema()
    leaves = list(schema.parquet)
    index_by_header = {leaf.path: index for index, leaf in enumerate(leaves)}
    uuid_headers = {leaf.path for leaf in leaves if leaf.logical_type.type == "UUID"}
    fields = tuple(zip(arrow_schema.names, arrow_schema.types, strict=True))
    if table_columns is not None:
        fields = tuple(field for field in fields if field[0].lower() in table_columns)
    columns = _match_columns(fields, hive_columns, uuid_headers)
    embedded_schema = None
    if schema.arrow:
        embedded_schema = pa.ipc.read_schema(pa.py_buffer(b64decode(schema.arrow)))
    scan_key = _make_scan_key(arrow_schema, embedded_schema or arrow_schema, leaves)

    indexes = {name: index_by_header[header] for name, header in columns.headers}
    id_index = indexes.get("point_id")
    if id_index is not None and leaves[id_index].logical_type.type != "STRING":
        id_index = None
    timestamp_index = indexes["interval_start"]
    timestamps = leaves[timestamp_index]
    if timestamps.physical_type == "INT96":
        # This old type has no statistics, and no zone of its own.
        ticks_per_second, has_time_zone = None, _has_embedded_zone(embedded_schema, timestamps.path)
    else:
        arrow_type = arrow_schema.field(timestamps.path).type
        ticks_per_second = _TICKS_PER_SECOND[_find_stored_unit(timestamps, arrow_type)]
        has_time_zone = bool(arrow_type.tz)
    fixed_length = tuple(
        index for index in indexes.values() if leaves[index].physical_type == "FIXED_LEN_BYTE_ARRAY"
    )
    return SchemaInfo(
        columns, timestamp_index, ticks_per_second, has_time_zone, id_index, scan_key, fixed_length
    )


def cast_to_profile_type(name: str, column: pl.Expr, dtype: pl.DataType) -> pl.Expr:
    """Cast a column that is stored as `dtype` to the type of the column `name` of `Profiles`."""
    if isinstance(dtype, pl.Datetime):
        zoned = column if dtype.time_zone else column.dt.replace_time_zone("UTC")
        return zoned.cast(INSTANT).alias(name)
    if name in SERIES and dtype.is_float() and dtype != pl.Float64:
        # Through text, so that a narrow float means what it prints as: 0.1, not 0.10000000149.
        column = column.cast(pl.String)
    elif name not in SERIES and dtype.is_float():
        column = column.fill_nan(None)
    return column.cast(Profiles.polars_schema()[name]).alias(name)


def format_uuid(column: pl.Expr) -> pl.Expr:
    """Return binary UUIDs as text, in lower case with hyphens, as databases print them."""
    digits = column.bin.encode("hex")
    groups = (digits.str.slice(offset, length) for offset, length in _UUID_GROUPS)
    return pl.concat_str(groups, separator="-")


def _match_columns(
    fields: tuple[tuple[str, Any], ...], hive_columns: frozenset[str], uuid_headers: set[str]
) -> FileColumns:
    """Match a file's (header, Arrow type) pairs to the profile's columns, and check the types."""
    file_headers = [header for header, _ in fields]
    required = [name for name in _REQUIRED_COLUMNS if name not in hive_columns]
    indexes = match_headers("", file_headers, Profiles.polars_schema().names(), required, alike=0.9)
    headers = []
    for name, index in indexes.items():
        header, dtype = fields[index]
        value_type = dtype.value_type if pa.types.is_dictionary(dtype) else dtype
        expected, type_tests = _ALLOWED_TYPES[name]
        is_allowed = (
            _is_any_of(value_type, type_tests)
            # Some tools give the type of a float to a text column that has no values at all.
            or (name in ("band", "quality") and _is_any_of(value_type, _NUMBER))
            or (name == "point_id" and header in uuid_headers)
            or (pa.types.is_null(value_type) and name != "interval_start")
        )
        if not is_allowed:
            raise InputError(
                f": the column {header} holds {dtype}, expected {expected}. Convert the file "
                "with `sadzba import`, then move it out of profiles/."
            )
        headers.append((name, header))
    return FileColumns(tuple(headers), str(fields), dict(headers).get("point_id") in uuid_headers)


def _has_embedded_zone(embedded_schema: Any, header: str) -> bool | None:
    """Return whether the writer's Arrow schema gives a column a zone, or None if it is silent."""
    for field in embedded_schema or ():
        dtype = field.type.value_type if pa.types.is_dictionary(field.type) else field.type
        if field.name == header and pa.types.is_timestamp(dtype):
            return bool(dtype.tz)
    return None


def _make_scan_key(arrow_schema: Any, embedded_schema: Any, leaves: list[Any]) -> str | None:
    """Return, as text, everything that Polars derives a file's types from.

    That is more than pyarrow shows of them. Return None if Polars may fail to open the file: it
    panics at a type that it lacks, even in a column that is not read.
    """
    if (
        len(set(arrow_schema.names)) < len(arrow_schema.names)
        or any(leaf.logical_type.type in ("INTERVAL", "UNKNOWN") and leaf.length for leaf in leaves)
        or not all(map(_is_known_to_polars, [*arrow_schema.types, *embedded_schema.types]))
    ):
        return None
    arrow_types = [(field.type, field.metadata) for field in embedded_schema]
    parquet_types = [(leaf.physical_type, str(leaf.logical_type)) for leaf in leaves]
    return str((arrow_types, parquet_types))


def _is_known_to_polars(dtype: Any) -> bool:
    """Return whether Polars can open a file that has a column of this Arrow type."""
    if pa.types.is_dictionary(dtype) or _is_any_of(dtype, _LIST):
        return _is_known_to_polars(dtype.value_type)
    if pa.types.is_struct(dtype):
        # A VARIANT appears as a struct with a field named "metadata".
        return all(field.name != "metadata" and _is_known_to_polars(field.type) for field in dtype)
    if pa.types.is_decimal(dtype):
        return not pa.types.is_decimal256(dtype)
    return dtype == pa.uuid() or _is_any_of(dtype, _FLAT)


def _is_any_of(dtype: Any, type_tests: Iterable[Callable[[Any], bool]]) -> bool:
    return any(test(dtype) for test in type_tests)


def _find_stored_unit(column: Any, arrow_type: Any) -> str:
    """Return the unit in which a file stores timestamps, which may differ from its Arrow type's."""
    logical_type = str(column.logical_type)
    units = {"milliseconds": "ms", "microseconds": "us", "nanoseconds": "ns"}
    return next((unit for word, unit in units.items() if word in logical_type), arrow_type.unit)
