"""Recognises the export of ZSDIS's portal, which names its series and unit above the header."""

from sadzba.importer.formats.layout import Layout, build_layout
from sadzba.tabular.sheets import SheetTable, header_key
from schemas.names import TIME_ZONE

LAYOUT_NAME = "ZSDIS"
_HEADERS = {"datum": "date", "casod": "time", "hodnotaprofilu": "value"}


def is_own_header(header: str) -> bool:
    """Return whether this format has such a header."""
    return header_key(header) in _HEADERS


def detect_layout(sheet: SheetTable) -> Layout | None:
    """Return the sheet's layout if it is ZSDIS's."""
    if not _HEADERS.keys() <= set(map(header_key, sheet.headers)):
        return None
    return build_layout(LAYOUT_NAME, sheet, _HEADERS, TIME_ZONE)


def is_hourly_sheet(sheet: SheetTable) -> bool:
    """Return whether this is the sheet on which a workbook repeats its values by the hour."""
    return header_key(sheet.title) == "nameranahodinovapraca"
