"""Describes which column of an export is which."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from sadzba.common.errors import InputError
from sadzba.importer.options import TIMESTAMP_COLUMNS
from sadzba.tabular.sheets import SheetTable, header_key
from schemas.inputs import SERIES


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
            indexes.add(column.index)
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
    """Return the index of the column with this header, preferring the exact spelling.

    Raise an `InputError` if there are two.
    """
    indexes = [index for index, text in enumerate(sheet.headers) if text == header]
    if not indexes:
        key = header_key(header) or header
        indexes = [index for index, text in enumerate(sheet.headers) if header_key(text) == key]
    if len(indexes) > 1:
        raise make_repeated_column_error(sheet, indexes[1])
    return indexes[0] if indexes else None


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


def make_repeated_column_error(sheet: SheetTable, index: int) -> InputError:
    """Return the error for a column that repeats an earlier one."""
    return InputError(
        f"{sheet.file_name}: the column '{sheet.headers[index]}' is there twice. Keep one."
    )
