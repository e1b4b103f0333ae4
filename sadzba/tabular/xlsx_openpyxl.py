"""Reads any worksheet with openpyxl's parser of rows and cells.

`load_workbook` is not used. It fails on an odd style, skips rows that are out of order, and shows
either a cell's formula or its result, but never both.
"""

import io
import re
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element

import polars as pl
from defusedxml.ElementTree import iterparse
from openpyxl.cell.text import Text
from openpyxl.utils.cell import range_boundaries
from openpyxl.worksheet._reader import FORMULA_TAG, ROW_TAG, VALUE_TAG, WorkSheetParser
from openpyxl.xml.constants import SHEET_MAIN_NS

from sadzba.tabular import limits
from sadzba.tabular.cells import MergedCells, Worksheet, build_cell_frame
from sadzba.tabular.number_formats import NumberFormat, format_plain_number, format_value

_UNCALCULATED = "a formula with no saved result"
_STRING_TAG = f"{{{SHEET_MAIN_NS}}}si"
_MERGE_TAG = f"{{{SHEET_MAIN_NS}}}mergeCell"
_FONT_TAG = f"{{{SHEET_MAIN_NS}}}rPr"
_BATCH_CELLS = 5000


def read_shared_strings(xml: bytes) -> list[str]:
    """Return the strings that cells refer to by their index."""
    elements = _find_elements(xml or b"<sst/>", _STRING_TAG)
    return [_unescape(Text.from_tree(element).content) for element in elements]  # type: ignore


class SheetReader:
    """Reads a worksheet, given what the rest of its workbook says about the cells."""

    def __init__(self, strings: list[str], formats: list[NumberFormat], is_uncalculated: bool):
        # The parser is told of no date formats, so it gives numbers as they are stored.
        self.parser: Any = WorkSheetParser(io.BytesIO(), strings, data_only=True)
        self.formats = dict(enumerate(formats))
        self.is_uncalculated = is_uncalculated

    def read_worksheet(self, tally: limits.Tally, title: str, xml: bytes) -> Worksheet:
        """Return a worksheet's filled cells and merged ranges."""
        parts = []
        batch: list[tuple[int, int, str]] = []
        merged: MergedCells = []

        for element in _find_elements(xml, ROW_TAG, _MERGE_TAG):
            if element.tag == _MERGE_TAG:
                left, top, _, bottom = range_boundaries(element.attrib["ref"])
                if left and top and bottom:
                    merged.append((left - 1, top - 1, bottom - 1))
                limits.check_size(tally.name, len(merged), limits.MAX_SETTINGS, "merges")
                continue
            _, cells = self.parser.parse_row(element)
            self.parser.row_dimensions.clear()
            for cell, source in zip(cells, element, strict=True):
                if cell["row"] < 1:
                    raise ValueError("a cell is above the first row")
                if text := self._format_cell(cell, source):
                    batch.append((cell["row"] - 1, cell["column"] - 1, text))
            if len(batch) >= _BATCH_CELLS:
                parts.append(build_cell_frame(tally, batch))
                batch = []
        parts.append(build_cell_frame(tally, batch))
        return Worksheet(title, pl.concat(parts), merged)

    def _format_cell(self, cell: dict[str, Any], source: Element) -> str:
        """Return a cell's text. A formula with no saved result gets a text that says so."""
        value, kind = cell["value"], source.get("t", "n")
        if source.find(FORMULA_TAG) is not None:
            is_empty_text = kind == "str" and source.find(VALUE_TAG) is not None
            is_placeholder = self.is_uncalculated and kind == "n" and value == 0
            if is_placeholder or (value is None and not is_empty_text):
                return _UNCALCULATED
        if value is None:
            value = source.findtext(VALUE_TAG, "")
        if isinstance(value, str):
            return value if kind == "s" else _unescape(value)
        return format_value(value, self.formats.get(cell["style_id"] or 0, format_plain_number))


def _find_elements(xml: bytes, *tags: str) -> Iterator[Element]:
    """Yield each element with one of the `tags`, and then free its memory."""
    for _, element in iterparse(io.BytesIO(xml), forbid_dtd=True):
        if element.tag in tags:
            yield element
            element.clear()
        elif element.tag == _FONT_TAG:
            element.clear()  # openpyxl would refuse a text for an odd font or colour.


def _unescape(text: str) -> str:
    """Decode Excel's escapes, such as _x000D_."""
    if "_x" not in text:
        return text
    text = re.sub("_x([0-9A-Fa-f]{4})_", lambda match: chr(int(match[1], 16)), text)
    # A rare letter is escaped in two halves.
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
