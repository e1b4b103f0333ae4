"""Opens an XLSX file, checks its size, and chooses the library that reads each worksheet.

openpyxl is the reference. Calamine is many times faster, and reads only what is known to be plain.
"""

import io
import posixpath
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from urllib.parse import unquote
from xml.etree.ElementTree import Element
from zipfile import ZipFile

import polars as pl
from defusedxml import ElementTree

from sadzba.tabular import limits, xlsx_calamine
from sadzba.tabular.cells import Worksheet
from sadzba.tabular.number_formats import choose_number_format, find_format_code

_TRUE = ("1", "true")
_STRICT_NAMESPACE = b"http://purl.oclc.org/ooxml/spreadsheetml/main"
_USUAL_PATHS = ("xl/workbook.xml", "xl/styles.xml", "xl/sharedStrings.xml")
_CHUNK_BYTES = 4 * limits.MEGABYTE
_PREFIX = r"(?:[^<>:/ \t\r\n]+:)?"
# A sheet may end with a long list of these.
_AFTER_ROWS = re.compile(rf"<{_PREFIX}(?:mergeCell|hyperlink|dataValidation|cfRule)\s".encode())


def read_xlsx(tally: limits.Tally, content: bytes) -> Iterator[Worksheet]:
    """Yield the visible worksheets of an XLSX file, ordinary or Strict."""
    archive = ZipFile(io.BytesIO(content))
    limits.check_archive(tally.name, archive)
    parse = partial(_parse_settings, tally.name)
    path = dict(_list_links(tally.name, archive, "").values()).get("officeDocument")
    path = path or "xl/workbook.xml"
    links = _list_links(tally.name, archive, path)
    parts = dict(links.values())
    paths = path, parts.get("styles", _USUAL_PATHS[1]), parts.get("sharedStrings", _USUAL_PATHS[2])
    workbook_xml, styles_xml, strings_xml = (_read_part(archive, path) for path in paths)
    workbook = parse(workbook_xml)
    sheets = _list_visible_sheets(workbook, links)
    is_1904 = _is_set(workbook, "workbookPr", "date1904")
    # A program that can't calculate formulas sets this, so that Excel does it on opening.
    is_uncalculated = _is_set(workbook, "calcPr", "fullCalcOnLoad")
    codes = _list_format_codes(parse(styles_xml))
    string_sizes = _measure_strings(tally.name, strings_xml)
    is_plain = (
        paths == _USUAL_PATHS
        and not is_1904
        and xlsx_calamine.has_plain_settings(workbook_xml, styles_xml)
        and xlsx_calamine.has_plain_strings(_split(tally.name, strings_xml, "si"))
    )
    # Calamine loads all shared strings on opening, so that waits for a sheet's size to be checked.
    open_calamine = cache(partial(xlsx_calamine.open_workbook, content))
    strings = None
    for title, sheet_path in sheets:
        xml = _read_part(archive, sheet_path)
        if not xml:
            raise ValueError(f"the sheet {title!r} is missing")
        cell_count, text_bytes = _check_sheet_size(tally, xml, string_sizes)
        worksheet = None
        if is_plain and xlsx_calamine.is_plain_sheet(
            _split(tally.name, xml, "row"), codes, is_uncalculated, cell_count, text_bytes
        ):
            worksheet = xlsx_calamine.read_worksheet(tally, open_calamine(), title)
        if worksheet is None:
            from sadzba.tabular import xlsx_openpyxl  # openpyxl is slow to import.

            strings = strings or xlsx_openpyxl.read_shared_strings(strings_xml)
            formats = [choose_number_format(code, is_1904) for code in codes]
            reader = xlsx_openpyxl.SheetReader(strings, formats, is_uncalculated)
            worksheet = reader.read_worksheet(tally, title, xml)
        del xml
        yield worksheet


def _read_part(archive: ZipFile, path: str) -> bytes:
    """Return a part's XML in UTF-8, or nothing if it is missing. Paths ignore letter case."""
    for member in archive.infolist():
        if member.filename.replace("\\", "/").lower() in (path.lower(), unquote(path).lower()):
            with archive.open(member) as file:
                xml = file.read(member.file_size + 1)
            if b"\0" in xml[:4]:
                text = xml.decode("utf-16-be" if xml[0] in b"\xfe\0" else "utf-16-le")
                xml = re.sub(r"^\ufeff?<\?xml[^>]*>", "", text).encode()
            return xml.replace(_STRICT_NAMESPACE, xlsx_calamine.NAMESPACE.encode())
    return b""


def _parse_settings(name: str, xml: bytes) -> Element:
    """Parse a small part. openpyxl's own loader refuses a whole file for one odd style."""
    limits.check_size(name, xml.count(b"<"), limits.MAX_SETTINGS, "styles or other settings")
    return ElementTree.fromstring(xml or b"<missing/>", forbid_dtd=True)


def _is_set(workbook: Element, tag: str, attribute: str) -> bool:
    return any(element.get(attribute) in _TRUE for element in workbook.iterfind("{*}" + tag))


def _list_links(name: str, archive: ZipFile, path: str) -> dict[str, tuple[str, str]]:
    """Return the kind and the path of each part that this one refers to, by the link's id."""
    folder, file = posixpath.split(path)
    xml = _read_part(archive, posixpath.join(folder, "_rels", f"{file}.rels"))
    links = {}
    for link in _parse_settings(name, xml):
        target = posixpath.join("/", folder, link.get("Target", "").replace("\\", "/"))
        kind = link.get("Type", "").rpartition("/")[2]
        links[link.get("Id", "")] = kind, posixpath.normpath(target).lstrip("/")
    return links


def _list_visible_sheets(
    workbook: Element, links: dict[str, tuple[str, str]]
) -> list[tuple[str, str]]:
    """Return the title and the path of each visible worksheet."""
    sheets = workbook.findall("{*}sheets/{*}sheet")
    if not sheets:
        raise ValueError("it has no sheets")
    visible = []
    for sheet in sheets:
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        if link and sheet.get("state", "visible") == "visible" and links[link][0] == "worksheet":
            visible.append((sheet.get("name", ""), links[link][1]))
    if any(len(set(values)) < len(values) for values in zip(*visible, strict=True)):
        raise ValueError("two sheets have one name, or are stored in one place")
    return visible


def _list_format_codes(styles: Element) -> list[str]:
    """Return the code of each cell style's number format."""
    custom = {
        int(element.attrib["numFmtId"]): element.get("formatCode")
        for element in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    ids = [int(style.get("numFmtId") or 0) for style in styles.iterfind("{*}cellXfs/{*}xf")]
    return [find_format_code(format_id, custom.get(format_id)) for format_id in ids]


def _split(name: str, xml: bytes, tag: str) -> Iterator[pl.Series]:
    """Yield XML in pieces, cut in front of a `tag`. Each is a series of one text, to search."""
    boundary = re.compile(rf"<{_PREFIX}{tag}[\s/>]".encode())
    start = 0
    while start < len(xml):
        earliest = start + _CHUNK_BYTES
        latest = earliest + limits.MAX_ROW_BYTES
        match = boundary.search(xml, earliest, latest)
        if not match and latest < len(xml):
            match = _AFTER_ROWS.search(xml, earliest, latest)
        end = match.start() if match else len(xml)
        limits.check_size(name, end - earliest, limits.MAX_ROW_BYTES, "bytes in a row or a text")
        yield pl.Series([xml[start:end].decode(errors="replace")])
        start = end


def _count_tags(piece: pl.Series, tag: str) -> int:
    return int(piece.str.count_matches(rf"<{_PREFIX}{tag}[ \t\r\n/>]").item())


def _measure_strings(name: str, xml: bytes) -> pl.Series:
    """Return the bytes that each shared string takes in the XML, without its tags."""
    sizes = pl.Series(dtype=pl.UInt32)
    for piece in _split(name, xml, "si"):
        marked = piece.str.replace_all(rf"<{_PREFIX}si(?:[ \t\r\n/][^>]*)?>", "\0")
        texts = marked.str.replace_all("<[^>]*>", "").str.split("\0").explode()
        sizes.append(texts.slice(1).str.len_bytes())
        limits.check_size(name, len(sizes), limits.MAX_WORKBOOK_CELLS, "texts in a workbook")
    return sizes.cast(pl.Int64)


def _check_sheet_size(tally: limits.Tally, xml: bytes, string_sizes: pl.Series) -> tuple[int, int]:
    """Refuse a sheet that is too large. Return its count of cells and its bytes of shared text.

    The text is exact for a plain sheet. In any other, the reader counts what this may miss.
    """
    shared_cell = rf"""t\s*=\s*["']s["'][^<]*<{_PREFIX}v>[0-9]+"""
    cell_count = text_bytes = 0
    for piece in _split(tally.name, xml, "row"):
        count = _count_tags(piece, "c")
        cell_count += count
        tally.add(rows=_count_tags(piece, "row"), workbook_cells=count)
        cells = piece.str.extract_all(shared_cell).explode().drop_nulls()
        indexes = cells.str.split(">").list.last().cast(pl.UInt32)
        text_bytes += int(string_sizes.gather(indexes).sum())
        # Add to a copy, as these are counted again when they are read.
        replace(tally).add(cells=cell_count, text_bytes=text_bytes)
    return cell_count, text_bytes
