"""Reads a plain worksheet with Calamine, and tells whether a worksheet is plain.

Calamine shows neither errors, formulas nor number formats, and it treats escapes and white space
in its own way. The patterns here list the XML for which it is known to agree with openpyxl.
"""

import io
import re
from collections.abc import Iterable
from functools import lru_cache
from operator import itemgetter

import polars as pl
from python_calamine import CalamineError, CalamineWorkbook

from sadzba.tabular import limits
from sadzba.tabular.cells import CELL_SCHEMA, Worksheet, count_text_bytes
from sadzba.tabular.number_formats import format_value

NAMESPACE = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
# Calamine copies a shared string for each cell, and fills the whole rectangle around the cells.
_MAX_TEXT_BYTES = 200 * limits.MEGABYTE
_MAX_EMPTY_CELLS = 5_000_000

_NAME = "[A-Za-z][A-Za-z0-9:]*"
_ATTRIBUTES = f'(?:[ \r\n]+{_NAME}="[^"<]*")* ?'
_TAGS = f"(?:</?{_NAME}{_ATTRIBUTES}/?>[^<]*)*"
_START = (
    r'\x{feff}?(?:<\?xml version="1.0"(?: encoding="(?i:utf-8)")?(?: standalone="[a-z]+")? ?\?>)?'
    rf'\s*<[a-zA-Z]+{_ATTRIBUTES}\sxmlns="{NAMESPACE}"{_ATTRIBUTES}/?>\s*'
)
_LETTER = r"(?:[^<&\s]|&(?:amp|lt|gt|quot|apos|#[1-9][0-9]{2,4});)"
_TEXT = rf"(?:{_LETTER}|\s|&#10;)*"
_TRIMMED_TEXT = f"(?:{_LETTER}(?:{_TEXT}{_LETTER})?)?"
_T = f'(?:<t>{_TRIMMED_TEXT}</t>|<t xml:space="preserve">{_TEXT}</t>|<t ?/>)'
_STRING = f"(?:{_T}|(?:<r>(?:<rPr>(?:<[a-zA-Z]+{_ATTRIBUTES}/>)*</rPr>)?{_T}</r>)+)"
_ESCAPE = "_x[0-9A-Fa-f]{4}_"
_NUMBER = r"-?[0-9]{1,30}(?:\.[0-9]+)?(?:[Ee][+-]?[0-9]{1,2})?"
# Calamine turns a negative date, or a time just short of 24:00, into a time of day.
_DAYS = (
    r"(?:[1-9][0-9]{0,5}(?:\.[0-9]+)?|0(?:\.9{0,4}[0-8][0-9]*)?|0\.9{1,4}"
    r"|[1-9](?:\.[0-9]+)?[Ee]-0?[2-9])"
)
# A code of only zeros pads an id, and is not plain.
_NUMBER_CODE = re.compile(
    r'(?!00+$)(?:General|GENERAL|[0#?,. @;()+€-]|"[^"\\_*]*"|[\\_].|\* |\[Red\]|\[\$[^]"\\_]*\])*'
)
_TIME_CODE = re.compile(r"(?:\[\$-\w+\])?(?:\[hh?\]|[dmyhDMYH])[^\[]*")


def has_plain_settings(*parts: bytes) -> bool:
    """Return whether these parts are written as Excel writes them."""
    return all(
        xml.count(NAMESPACE.encode()) == 1
        and pl.Series([xml.decode(errors="replace")]).str.contains(f"^{_START}{_TAGS}$").item()
        for xml in parts
    )


def has_plain_strings(pieces: Iterable[pl.Series]) -> bool:
    """Return whether the XML of the shared strings is plain."""
    pattern = rf"^(?:{_START})?(?:<si>{_STRING}</si>\s*)*(?:</sst>\s*)?$"
    return all(_matches(piece, pattern) for piece in pieces)


def is_plain_sheet(
    pieces: Iterable[pl.Series],
    codes: list[str],
    is_uncalculated: bool,
    cell_count: int,
    text_bytes: int,
) -> bool:
    """Return whether a sheet's XML is plain. `codes` has each style's number format."""
    rows = _build_rows_pattern(codes, is_uncalculated)
    before, after = rf"{_START}{_TAGS}<sheetData>\s*", rf"</sheetData>\s*{_TAGS}"
    height = width = 0
    for piece in pieces:
        text = piece.item()
        # What surrounds the rows may be any tags, so make sure that no row is among them.
        outside = text[: max(text.find("<sheetData>"), 0)] + text.partition("</sheetData>")[2]
        if re.search(r"[<:](?:row|c|sheetData)\b|:mergeCell", outside):
            return False
        if not _matches(piece, f"^(?:{before})?{rows}(?:{after})?$"):
            return False
        addresses = piece.str.extract_all('<c r="[A-Z]+[0-9]+').explode().drop_nulls().str.slice(6)
        letters = addresses.str.strip_chars_end("0123456789")
        numbers = addresses.str.slice(letters.str.len_bytes()).cast(pl.Int64)
        height = max([height, *numbers.top_k(1)])
        width = max([width, *map(_count_columns, letters.unique())])
    return height * width <= cell_count + _MAX_EMPTY_CELLS and text_bytes <= _MAX_TEXT_BYTES


def _matches(piece: pl.Series, pattern: str) -> bool:
    return bool(piece.str.contains(pattern).item() and not piece.str.contains(_ESCAPE).item())


def _count_columns(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _build_rows_pattern(codes: list[str], is_uncalculated: bool) -> str:
    """Return the pattern of rows in which every cell has an address and a plain value."""

    def match_style(code_pattern: re.Pattern[str]) -> str:
        indexes = [str(index) for index, code in enumerate(codes) if code_pattern.fullmatch(code)]
        return f' s="(?:{"|".join(indexes) or "none"})"'

    number_style = match_style(_NUMBER_CODE)
    if codes and _NUMBER_CODE.fullmatch(codes[0]):
        number_style = f"(?:{number_style})?"
    any_style = '(?: s="[0-9]+")?'
    formula = "" if is_uncalculated else f"(?:<f{_ATTRIBUTES}(?:/>|>[^<]*</f>))?"
    contents = (
        f'{number_style}(?: t="n")?>{formula}<v>{_NUMBER}</v></c>',
        f'{match_style(_TIME_CODE)}(?: t="n")?>{formula}<v>{_DAYS}</v></c>',
        f'{any_style} t="s"><v>[0-9]+</v></c>',
        f'{any_style} t="b">{formula}<v>[01]</v></c>',
        f'{any_style} t="str">{formula}<v>{_TRIMMED_TEXT}</v></c>',
        f'{any_style} t="inlineStr"><is>{_STRING}</is></c>',
        f'{any_style}(?: t="(?:n|inlineStr)")?(?: ?/>|></c>)',
    )
    cell = rf'<c r="[A-Z]{{1,3}}[1-9][0-9]{{0,6}}"(?:{"|".join(contents)})\s*'
    return rf"(?:<row{_ATTRIBUTES}(?:/>|>\s*(?:{cell})*</row>)\s*)*"


def open_workbook(content: bytes) -> CalamineWorkbook | None:
    """Open an XLSX file. Return None if Calamine can't."""
    try:
        return CalamineWorkbook.from_filelike(io.BytesIO(content))
    except CalamineError:
        return None


def read_worksheet(
    tally: limits.Tally, workbook: CalamineWorkbook | None, title: str
) -> Worksheet | None:
    """Read a plain worksheet. Return None if Calamine can't, so that openpyxl decides."""
    if workbook is None:
        return None
    try:
        sheet = workbook.get_sheet_by_name(title)
    except CalamineError:
        return None
    ranges = sheet.merged_cell_ranges or []
    rows = sheet.to_python(skip_empty_area=False)
    del sheet
    format_cached = lru_cache(maxsize=2**17, typed=True)(format_value)
    parts = [pl.DataFrame(schema=CELL_SCHEMA)]
    for column in range(len(rows[0]) if rows else 0):
        values = map(itemgetter(column), rows)
        texts = pl.Series("text", list(map(format_cached, values)), pl.String)
        cells = texts.to_frame().select(
            row=pl.int_range(pl.len(), dtype=pl.Int32),
            column=pl.lit(column, pl.Int32),
            # An XML parser reads every line ending as a line feed.
            text=pl.col("text").str.replace_all("\r\n?", "\n"),
        )
        tally.add(text_bytes=count_text_bytes(cells["text"]))
        parts.append(cells.filter(pl.col("text") != ""))
    merged = [(left, top, bottom) for (top, left), (bottom, _) in ranges]
    return Worksheet(title, pl.concat(parts), merged)
