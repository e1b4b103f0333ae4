"""What a user tells `import` that the files don't."""

from dataclasses import dataclass, field
from decimal import Decimal

from schemas.inputs import SERIES

STAMPS = ("interval_start", "interval_end", "date")
LABELS = ("point_id", "meter", "time", "period", "length", "series", "unit", "band", "revision")
COLUMNS = (*STAMPS, *SERIES, "value", "quality", *LABELS)
UNITS = ("kw", "kwh", "w", "wh", "mw", "mwh")
NO_SERIES = "none"


@dataclass(frozen=True)
class Options:
    """How to read a file."""

    point: str | None = None
    meter: str | None = None
    stamp: str | None = None
    unit: str | None = None
    timezone: str | None = None
    ratio: Decimal | None = None
    decimal: str | None = None
    date_order: str | None = None
    dial: bool | None = None
    points: str | None = None
    """Whether the file's `columns` or its `sheets` are named after points."""
    series: str | None = None
    """Of a file whose one column of values doesn't say."""
    columns: dict[str, str] = field(default_factory=dict)
    """The file's header for each of `COLUMNS`."""
    ignored: list[str] = field(default_factory=list)
    qualities: dict[str, str] = field(default_factory=dict)
    """The quality that each of the file's own flags stands for."""
    series_words: dict[str, str] = field(default_factory=dict)
    """The series that each word in the file's `series` column stands for."""
    renames: dict[str, str] = field(default_factory=dict)
    """The point's id for each of the file's own names."""
    remembered: frozenset[str] = frozenset()
    """Those of the above that no flag of this command gave."""


@dataclass(frozen=True)
class Overlap:
    """What to do where intervals are stored already."""

    again: bool = False
    add: bool = False
    replace: bool = False
