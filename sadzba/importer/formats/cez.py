"""Recognises the export of ČEZ's portal (PND), with headers such as "+A/12345 [kW]" or "A+"."""

import re

from sadzba.importer.formats.layout import Layout, ValueColumn, make_repeated_column_error
from sadzba.tabular.sheets import SheetTable, header_key
from schemas.inputs import SERIES
from schemas.names import TIME_ZONE

# The groups are the register and the meter's number.
_LONG_HEADER = re.compile(r"'?([+-](?:A|Ri|Rc))\s*/\s*(\S+?)\s*\[.*\]", re.IGNORECASE)
_SERIES_BY_REGISTER = dict(zip(("+a", "+ri", "-rc", "-a"), SERIES, strict=True))
_SERIES_BY_SHORT_HEADER = dict(zip(("a+", "ri+", "rc-", "a-"), SERIES, strict=True))


def is_own_header(header: str) -> bool:
    """Return whether this format has such a header over a column of values."""
    return bool(_LONG_HEADER.fullmatch(header)) or header.lower() in _SERIES_BY_SHORT_HEADER


def detect_layout(sheet: SheetTable) -> Layout | None:
    """Return the sheet's layout if it is ČEZ's."""
    keys = list(map(header_key, sheet.headers))
    if "datum" not in keys:
        return None
    layout = Layout("ČEZ PND", {"date": keys.index("datum")}, stamp="end", timezone=TIME_ZONE)
    for index, header in enumerate(sheet.headers):
        status_index = index + 1 if keys[index + 1 : index + 2] == ["status"] else None
        found = _LONG_HEADER.fullmatch(header)
        if found and (series := _SERIES_BY_REGISTER.get(found[1].lower())):
            layout.value_columns.append(ValueColumn(index, series, status_index, meter=found[2]))
        elif status_index and (series := _SERIES_BY_SHORT_HEADER.get(header.lower())):
            layout.value_columns.append(ValueColumn(index, series, status_index))
            layout.unit = "kW"
    if not layout.value_columns:
        return None
    # Each series may have its own column of dates. Only the first is read, so all must agree.
    first, *others = (index for index, key in enumerate(keys) if key == "datum")
    for index in others:
        if not sheet.get_column(index).cast(str).equals(sheet.get_column(first).cast(str)):
            raise make_repeated_column_error(sheet, first, index)
    return layout
