"""Describes which column of an export is which."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from sadzba.common.errors import InputError
from sadzba.importer.options import TIMESTAMP_COLUMNS, Options
from sadzba.tabular.sheets import SheetTable, header_key
from schemas.inputs import SERIES

POSITION = re.compile(r"#(\d{1,3})")
QUOTED_LETTERS = 60


@dataclass
class ValueColumn:
    """A column of measured values."""

    index: int
    series: str | None
    """None if the header doesn't say."""
    status_index: int | None = None
    """The column that holds these values' quality flags."""
    point: str | None = None
    meter: str | None = None
    descriptions: dict[str, int] = field(default_factory=dict)
    """The columns that give the "unit" and the "series" of these values alone."""


@dataclass
class Layout:
    """The columns of one sheet by their meaning, and what its format implies."""

    name: str
    labels: dict[str, int] = field(default_factory=dict)
    """The index of each column that describes a row's values, such as "date" or "point_id"."""
    value_columns: list[ValueColumn] = field(default_factory=list)
    day_columns: list[int] = field(default_factory=list)
    """If one row is a whole day, the indexes of the columns of its intervals."""
    stamp: str | None = None
    """Whether a timestamp marks the "start" or the "end" of its interval."""
    unit: str | None = None
    timezone: str | None = None

    @property
    def used_indexes(self) -> set[int]:
        """The indexes of all columns that have a meaning."""
        indexes = {*self.labels.values(), *self.day_columns}
        for column in self.value_columns:
            indexes.update([column.index, *column.descriptions.values()])
            if column.status_index is not None:
                indexes.add(column.status_index)
        return indexes

    @property
    def timestamp_label(self) -> str | None:
        """The label of the column that holds the timestamps or dates, if one is known."""
        return next((name for name in TIMESTAMP_COLUMNS if name in self.labels), None)

    @property
    def has_values(self) -> bool:
        """Whether any column of values is known."""
        return bool(self.value_columns or self.day_columns)

    @property
    def timestamp_index(self) -> int:
        """The index of the column that `timestamp_label` names. There must be one."""
        assert self.timestamp_label is not None
        return self.labels[self.timestamp_label]


def find_column(sheet: SheetTable, header: str) -> int | None:
    """Return the index of the column with this header, or at a position such as "#3".

    The exact spelling is preferred. Raise an `InputError` if there are two.
    """
    indexes = [index for index, text in enumerate(sheet.headers) if text == header]
    if not indexes and (position := POSITION.fullmatch(header)):
        return int(position[1]) - 1 if 0 < int(position[1]) <= len(sheet.headers) else None
    if not indexes:
        key = header_key(header) or header
        indexes = [index for index, text in enumerate(sheet.headers) if header_key(text) == key]
    if len(indexes) > 1:
        raise make_repeated_column_error(sheet, indexes[0], indexes[1])
    return indexes[0] if indexes else None


def name_column(sheet: SheetTable, index: int) -> str:
    """Return what a flag must say to mean a column: its header, or else its position."""
    keys = list(map(header_key, sheet.headers))
    return sheet.headers[index] if keys[index] and keys.count(keys[index]) == 1 else f"#{index + 1}"


def is_ignored(text: str, options: Options) -> bool:
    """Return whether --ignore names a text, or as much of it as a message quotes."""
    keys = {header_key(text), header_key(text[:QUOTED_LETTERS])} - {""}
    return any(
        name == text or (header_key(name) in keys and not POSITION.fullmatch(name))
        for name in options.ignored
    )


def list_ignored_columns(sheet: SheetTable, options: Options) -> set[int]:
    """Return the indexes of the columns that --ignore names, by header or by position."""
    return {
        index
        for index, header in enumerate(sheet.headers)
        if is_ignored(header, options) or f"#{index + 1}" in options.ignored
    }


def build_layout(
    name: str, sheet: SheetTable, meanings: Mapping[str, str], timezone: str | None = None
) -> Layout:
    """Build a layout from the meaning of each header key. Absent headers are left out."""
    layout = Layout(name, timezone=timezone)
    for key, meaning in meanings.items():
        index = find_column(sheet, key)
        if index is None:
            continue
        if meaning in SERIES:
            layout.value_columns.append(ValueColumn(index, meaning))
        elif meaning == "value":
            layout.value_columns.append(ValueColumn(index, None))
        else:
            layout.labels[meaning] = index
    return layout


def make_repeated_column_error(sheet: SheetTable, first: int, second: int) -> InputError:
    """Return the error for two columns, given by their indexes, that claim to be the same."""
    return InputError(
        f"{sheet.file_name}: the column '{sheet.headers[second]}' is there twice, as #{first + 1} "
        f"and #{second + 1}. Pick one by its position, as in --column NAME=#{first + 1}, or leave "
        "one out with --ignore."
    )
