"""Finds the worksheets, strings and number formats in an XLSX file, ordinary or Strict."""

import io
import posixpath
from collections.abc import Iterator
from urllib.parse import unquote
from zipfile import ZipFile

from sadzba.tabular import limits
from sadzba.tabular.cells import Worksheet
from sadzba.tabular.number_formats import NumberFormat, choose_number_format
from sadzba.tabular.xlsx_cells import (
    CellContext,
    create_xml_parser,
    read_shared_strings,
    read_worksheet,
)

_TRUE = ("1", "true")
# The attributes of each element, under its parent's name and its own, such as "sheets/sheet".
_Elements = dict[str, list[dict[str, str]]]


class _Package:
    """The parts of an XLSX file. Their paths ignore letter case."""

    def __init__(self, name: str, content: bytes) -> None:
        self.name = name
        self.archive = ZipFile(io.BytesIO(content))
        limits.check_archive(name, self.archive)
        self.paths = {path.replace("\\", "/").lower(): path for path in self.archive.namelist()}

    def read(self, path: str) -> bytes:
        """Return a part's bytes."""
        member = self.archive.getinfo(self.paths.get(path.lower(), path))
        with self.archive.open(member) as file:
            return file.read(member.file_size + 1)

    def has(self, path: str) -> bool:
        """Return whether the part exists."""
        return path.lower() in self.paths

    def read_elements(self, path: str, *wanted: str) -> _Elements:
        """Return a part's `wanted` elements, without namespace prefixes. It may be missing."""
        elements: _Elements = {key: [] for key in wanted}
        parents = [""]
        count = 0

        def open_element(tag: str, attributes: dict[str, str]) -> None:
            nonlocal count
            count += 1
            limits.check_size(self.name, count, limits.MAX_SETTINGS, "styles or other settings")
            parents.append(tag.rpartition(":")[2])
            if (key := "/".join(parents[-2:])) in elements:
                plain = {name.rpartition(":")[2]: value for name, value in attributes.items()}
                elements[key].append(plain)

        if self.has(path):
            parser = create_xml_parser()
            parser.StartElementHandler = open_element
            parser.EndElementHandler = lambda _: parents.pop()
            parser.Parse(self.read(path), True)
        return elements

    def list_links(self, path: str) -> dict[str, tuple[str, str]]:
        """Return the kind and the path of each part that this one refers to, by the link's id."""
        folder, file = posixpath.split(path)
        key = "Relationships/Relationship"
        links = {}
        for link in self.read_elements(posixpath.join(folder, "_rels", f"{file}.rels"), key)[key]:
            target = link.get("Target", "").replace("\\", "/")
            target = posixpath.normpath(posixpath.join("/", folder, target)).lstrip("/")
            kind = link.get("Type", "").rpartition("/")[2]
            links[link.get("Id", "")] = kind, target if self.has(target) else unquote(target)
        return links


def read_xlsx(tally: limits.Tally, content: bytes) -> Iterator[Worksheet]:
    """Yield the visible worksheets of an XLSX file."""
    package = _Package(tally.name, content)
    path = dict(package.list_links("").values()).get("officeDocument", "xl/workbook.xml")
    sheets, properties, calculation = package.read_elements(
        path, "sheets/sheet", "workbook/workbookPr", "workbook/calcPr"
    ).values()
    if not sheets:
        raise ValueError("it has no sheets")
    links = package.list_links(path)
    parts = dict(links.values())
    strings_path = parts.get("sharedStrings", "xl/sharedStrings.xml")
    is_1904 = any(element.get("date1904") in _TRUE for element in properties)
    context = CellContext(
        read_shared_strings(
            tally, package.read(strings_path) if package.has(strings_path) else b"<sst/>"
        ),
        _read_number_formats(package, parts.get("styles", "xl/styles.xml"), is_1904),
        # A program that can't calculate formulas sets this, so that Excel does it on opening.
        is_uncalculated=any(element.get("fullCalcOnLoad") in _TRUE for element in calculation),
    )
    seen = set()
    for sheet in sheets:
        if sheet.get("state", "visible") != "visible" or not sheet.get("id"):
            continue
        kind, sheet_path = links[sheet["id"]]
        if sheet_path in seen:
            raise ValueError("two sheets are stored in one place")
        seen.add(sheet_path)
        if kind == "worksheet":
            cells, merged = read_worksheet(tally, package.read(sheet_path), context)
            yield Worksheet(sheet.get("name", ""), cells, merged)


def _read_number_formats(package: _Package, path: str, is_1904: bool) -> dict[int, NumberFormat]:
    """Return the number format of each cell style, by the style's index."""
    custom, styles = package.read_elements(path, "numFmts/numFmt", "cellXfs/xf").values()
    codes = {int(element["numFmtId"]): element.get("formatCode") for element in custom}
    format_ids = [int(style.get("numFmtId") or 0) for style in styles]
    formats = {key: choose_number_format(key, codes.get(key), is_1904) for key in set(format_ids)}
    return {index: formats[key] for index, key in enumerate(format_ids)}
