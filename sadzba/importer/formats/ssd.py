"""Recognises the export of SSD's portal, whose value columns start with an OBIS code."""

from sadzba.importer.formats.layout import (
    Layout,
    ValueColumn,
    build_layout,
    make_repeated_column_error,
)
from sadzba.tabular.sheets import SheetTable, header_key
from schemas.names import TIME_ZONE

_HEADERS = {"datumacasmerania": "date", "perioda": "period"}
# The OBIS codes 1.5.0 and so on, as they start a header's key.
_SERIES_BY_CODE = {
    "150": "active_kwh",
    "350": "inductive_kvarh",
    "450": "capacitive_kvarh",
    "250": "export_kwh",
}


def is_own_header(header: str) -> bool:
    """Return whether this format has such a header."""
    key = header_key(header)
    return key in _HEADERS or (key.startswith(tuple(_SERIES_BY_CODE)) and not key.isdigit())


def detect_layout(sheet: SheetTable) -> Layout | None:
    """Return the sheet's layout if it is SSD's.

    A quality column belongs to the series whose code it has, or else to the series before it.
    """
    keys = list(map(header_key, sheet.headers))
    if "datumacasmerania" not in keys:
        return None
    layout = build_layout("SSD", sheet, _HEADERS, TIME_ZONE)
    value_indexes: dict[str, int] = {}
    status_indexes: dict[str, int] = {}
    series = None
    for index, key in enumerate(keys):
        is_status = "kvalita" in key
        if not is_status or key[:1].isdigit():
            series = _SERIES_BY_CODE.get(key[:3])
        if series:
            indexes = status_indexes if is_status else value_indexes
            if series in indexes:
                raise make_repeated_column_error(sheet, indexes[series], index)
            indexes[series] = index
    layout.value_columns = [
        ValueColumn(index, name, status_indexes.get(name)) for name, index in value_indexes.items()
    ]
    return layout
