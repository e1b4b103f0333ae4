"""Chooses among the portals' formats by a sheet's headers."""

from sadzba.importer.formats import cez, okte_ims, ssd, zsdis
from sadzba.importer.formats.layout import Layout
from sadzba.tabular.sheets import SheetTable

# Each has `is_own_header` and `detect_layout`. The first that recognises a sheet wins.
_PORTALS = (ssd, okte_ims, zsdis, cez)


def is_portal_header(header: str) -> bool:
    """Return whether any portal's format has such a header."""
    return any(portal.is_own_header(header) for portal in _PORTALS)


def detect_portal_layout(sheet: SheetTable) -> Layout | None:
    """Return the layout of the portal that wrote this sheet, or None if no known portal did."""
    for portal in _PORTALS:
        layout: Layout | None = portal.detect_layout(sheet)
        if layout:
            return layout
    return None
