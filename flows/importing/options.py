"""What a user tells `import` that the files don't."""

from dataclasses import dataclass, field
from decimal import Decimal

from schemas.inputs import SERIES

STAMPS = ("interval_start", "interval_end", "date")
COLUMNS = ("point_id", *STAMPS, "time", "period", *SERIES, "band", "quality", "revision")


@dataclass(frozen=True)
class Options:
    point: str | None = None
    stamp: str | None = None
    unit: str | None = None
    timezone: str | None = None
    ratio: Decimal | None = None
    decimal: str | None = None
    date_order: str | None = None
    columns: dict[str, str] = field(default_factory=dict)
    """The file's header for each of `COLUMNS`."""
    qualities: dict[str, str] = field(default_factory=dict)
    """The quality that each of the file's own flags stands for."""
