"""Recognises the table that OKTE's portal exports for smart meters (IMS)."""

from sadzba.importer.formats.layout import Layout, build_layout
from sadzba.tabular.sheets import SheetTable, header_key
from schemas.names import TIME_ZONE

_HEADERS = {
    "oomeic": "point_id",
    "datumacas": "date",
    "perioda": "period",
    "mnozstvokw": "active_kwh",
}


def is_own_header(header: str) -> bool:
    """Return whether this format has such a header."""
    return header_key(header) in _HEADERS


def detect_layout(sheet: SheetTable) -> Layout | None:
    """Return the sheet's layout if it is OKTE's."""
    if "oomeic" not in map(header_key, sheet.headers):
        return None
    return build_layout("OKTE IMS", sheet, _HEADERS, TIME_ZONE)
