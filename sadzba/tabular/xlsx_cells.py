"""Extracts the cells and the shared strings from a workbook's XML.

An XML parser would call Python several times for each cell. But in well-formed XML with no
comments and no CDATA, every "<" starts a tag, so Polars' regular expressions can find the cells.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from xml.parsers import expat

import polars as pl

from sadzba.tabular import limits
from sadzba.tabular.cells import MergedCells, count_text_bytes
from sadzba.tabular.number_formats import NumberFormat, format_iso_date, format_plain_number

_UNCALCULATED = "a formula with no saved result"
_CHUNK_BYTES = 4 * limits.MEGABYTE
_BLANK = r"[ \t\r\n]"
_PREFIX = r"(?:[A-Za-z_][A-Za-z0-9_.-]*:)"
_EQUALS = rf"{_BLANK}*={_BLANK}*"
_REST_OF_ATTRIBUTE = rf"""[^ \t\r\n=<>]*{_EQUALS}(?:"[^"<]*"|'[^'<]*')"""
_ATTRIBUTES = rf"(?:{_BLANK}+[A-Za-z_]{_REST_OF_ATTRIBUTE})*{_BLANK}*"
_ROW_OR_CELL = rf"(?s)<row{_ATTRIBUTES}/?>|<c{_ATTRIBUTES}(?:/>|>.*?</c{_BLANK}*>)"
# Captures the attributes r, s and t. It is fast because the next letter decides each choice.
_R_S_OR_T = "|".join(
    rf"""{key}(?:{_EQUALS}["'](?P<{key}>[^"']*)["']|[^ \t\r\n=<>]{_REST_OF_ATTRIBUTE})"""
    for key in "rst"
)
_START_TAG = (
    rf"^<(?:c|row){_BLANK}*(?:(?:{_R_S_OR_T}|[A-Za-qu-z_]{_REST_OF_ATTRIBUTE}){_BLANK}*)*/?>"
)
_NOT_A_TAG = re.compile(
    rb"<(?:!--.*?(?:-->|\Z)|\?.*?(?:\?>|\Z)|!\[CDATA\[(.*?)(?:\]\]>|\Z))", re.DOTALL
)
_MERGED_RANGE = re.compile(
    rf"""mergeCell{_ATTRIBUTES}ref{_EQUALS}["']([A-Z]+)(\d+):[A-Z]+(\d+)["']""".encode(), re.I
)
_ENTITIES = {"lt": "<", "gt": ">", "amp": "&", "quot": '"', "apos": "'"}
_BOOLEANS = {"0": "false", "1": "true"}


@dataclass(frozen=True)
class CellContext:
    """What the rest of a workbook says about its cells."""

    shared_strings: pl.Series
    number_formats: dict[int, NumberFormat]
    """The format of each style, by the style's index."""
    is_uncalculated: bool
    """Whether a formula's result of 0 is only a placeholder."""


def read_shared_strings(tally: limits.Tally, xml: bytes) -> pl.Series:
    """Return the strings that cells refer to by their index."""
    xml, start, end = _find_content(xml, "sst")
    chunks = partial(_split_into_chunks, tally.name, xml, start, end, "si")
    count = sum(_count_tags(chunk, "si") for chunk in chunks())
    limits.check_size(tally.name, count, limits.MAX_WORKBOOK_CELLS, "texts in a workbook")
    create_xml_parser("utf-8").Parse(xml, True)
    strings = [pl.Series(dtype=pl.String)]
    for chunk in chunks():
        items = _find_all(chunk, rf"(?s)<si{_ATTRIBUTES}(?:/>|>.*?</si{_BLANK}*>)")
        strings.append(_unescape(items.select(_join_text_runs(pl.col("xml"))).to_series()))
    return pl.concat(strings, rechunk=True)


def read_worksheet(
    tally: limits.Tally, xml: bytes, context: CellContext
) -> tuple[pl.DataFrame, MergedCells]:
    """Return each filled cell's `row`, `column` and `text`, and the merged cells."""
    xml, start, end = _find_content(xml, "sheetData")
    chunks = partial(_split_into_chunks, tally.name, xml, start, end, "row|c")
    for chunk in chunks():
        tally.add(rows=_count_tags(chunk, "row"), workbook_cells=_count_tags(chunk, "c"))
    create_xml_parser("utf-8").Parse(xml, True)
    elements = pl.concat(_parse_rows_and_cells(tally, chunk, context) for chunk in chunks())
    limits.check_size(tally.name, xml.count(b"mergeCell ", end), limits.MAX_SETTINGS, "merges")
    merged = [
        (_parse_column_letters(match[1].decode()), int(match[2]) - 1, int(match[3]) - 1)
        for match in _MERGED_RANGE.finditer(xml, end)
    ]
    return _locate_cells(elements), merged


def _find_content(xml: bytes, tag: str) -> tuple[bytes, int, int]:
    """Return XML as UTF-8 with only tags and text, and where an element's content lies in it."""
    declared = re.match(rb"""<\?xml[^>]*encoding\s*=\s*["']([\w-]+)""", xml)
    if b"\0" in xml[:4]:
        is_big_endian = xml.startswith((b"\xfe", b"\0"))
        xml = xml.decode("utf-16-be" if is_big_endian else "utf-16-le").encode()
    elif declared and not declared[1].lower().startswith(b"utf"):
        xml = xml.decode(declared[1].decode()).encode()
    if b"!" in xml or xml.find(b"?", xml.find(b">")) > 0:
        xml = _NOT_A_TAG.sub(_escape_cdata, xml)
    opening = re.search(rf"<({_PREFIX}?{tag}){_ATTRIBUTES}(/?)>".encode(), xml)
    if not opening:
        return xml, 0, 0
    return xml, opening.end(), opening.end() if opening[2] else xml.rfind(b"</" + opening[1])


def _escape_cdata(match: re.Match[bytes]) -> bytes:
    return (match[1] or b"").replace(b"&", b"&amp;").replace(b"<", b"&lt;").replace(b">", b"&gt;")


def create_xml_parser(encoding: str | None = None) -> expat.XMLParserType:
    """Return a parser that raises an error if XML is broken, or could define its own entities."""

    def refuse_doctype(*_: object) -> None:
        raise ValueError("its XML has a DOCTYPE")

    parser = expat.ParserCreate(encoding)
    parser.StartDoctypeDeclHandler = refuse_doctype
    return parser


def _split_into_chunks(name: str, xml: bytes, start: int, end: int, tags: str) -> Iterator[str]:
    """Yield at least one piece of the XML, cutting only in front of one of the `tags`."""
    boundary = re.compile(rf"<{_PREFIX}?(?:{tags})[\s/>]".encode())
    while True:
        match = boundary.search(xml, start + _CHUNK_BYTES, end)
        cut = match.start() if match else end
        limits.check_size(
            name, cut - start - _CHUNK_BYTES, limits.MAX_CELL_BYTES, "bytes in a cell"
        )
        yield xml[start:cut].decode()
        if not match:
            return
        start = cut


def _count_tags(chunk: str, tag: str) -> int:
    return int(pl.Series([chunk]).str.count_matches(rf"<{_PREFIX}?{tag}[ \t\r\n/>]").item())


def _find_all(chunk: str, pattern: str) -> pl.DataFrame:
    """Return the `xml` of each match, ignoring the namespace prefixes of tags."""
    plain = pl.Series("xml", [chunk]).str.replace_all(rf"<(/?){_PREFIX}", "<${1}")
    return plain.str.extract_all(pattern).explode().drop_nulls().to_frame()


def _join_text_runs(xml: pl.Expr) -> pl.Expr:
    """Return the text of a string's `t` elements, without the phonetic hints in `rPh`."""
    pieces = rf"(?s)<rPh{_ATTRIBUTES}>.*?</rPh[^<]*|<t{_ATTRIBUTES}>([^<]*)|<[^<]*"
    return xml.str.replace_all(pieces, "${1}")


def _unescape(texts: pl.Series) -> pl.Series:
    """Decode XML's escapes, such as &amp;, and then Excel's, such as _x000D_."""

    def decode_entity(match: re.Match[str]) -> str:
        return _ENTITIES.get(match[1]) or chr(int(match[1].strip("#x"), 16 if match[2] else 10))

    def unescape(text: str) -> str:
        text = re.sub(r"&(#?(x)?\w+);", decode_entity, re.sub("\r\n?", "\n", text))
        text = re.sub("_x([0-9A-Fa-f]{4})_", lambda match: chr(int(match[1], 16)), text)
        # A rare letter is escaped in two halves.
        return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")

    escaped = texts.filter(texts.str.contains("[&\r]|_x")).unique()
    return texts.replace(escaped, list(map(unescape, escaped))) if len(escaped) else texts


def _parse_rows_and_cells(tally: limits.Tally, chunk: str, context: CellContext) -> pl.DataFrame:
    """Return `is_row`, the `row` and `column` if they are stated, and `text` for each element."""
    xml, kind, value = pl.col("xml"), pl.col("kind"), pl.col("value")
    elements = (
        _find_all(chunk, _ROW_OR_CELL)
        .with_columns(
            xml.str.extract_groups(_START_TAG).alias("attributes"),
            is_row=xml.str.starts_with("<row"),
            has_formula=xml.str.contains(r"<f[ \t\r\n/>]"),
            value=xml.str.extract(rf"<v{_ATTRIBUTES}>([^<]*)"),
        )
        .unnest("attributes")
        .with_columns(kind=pl.col("t").fill_null("n"), value=pl.when(value != "").then(value))
    )
    texts = pl.Series("text", dtype=pl.String).extend_constant(None, len(elements))
    for (cell_kind,), cells in elements.with_row_index().remove("is_row").group_by("kind"):
        converted = _convert_to_text(cell_kind, cells, context)
        # So far, cells with the same shared string take the memory of one.
        tally.add(text_bytes=count_text_bytes(converted))
        texts.scatter(cells["index"], converted)

    # A formula that gives an empty text has an empty `v`.
    has_empty_text = (kind == "str") & xml.str.contains(r"<v[ \t\r\n/>]")
    has_no_result = pl.col("text").is_null() & ~has_empty_text
    if context.is_uncalculated:
        has_no_result |= (kind == "n") & (value.cast(pl.Float64, strict=False) == 0)
    addresses = elements["r"].str.replace_all("$", "", literal=True)
    letters = addresses.str.strip_chars_end("0123456789")
    columns = {text: _parse_column_letters(text) for text in letters.drop_nulls().unique() if text}
    digits = addresses.str.slice(letters.str.len_bytes())
    return elements.with_columns(texts).select(
        "is_row",
        row=digits.cast(pl.Int32) - 1,
        column=pl.lit(letters).replace_strict(columns, default=None, return_dtype=pl.Int32),
        text=pl.when(pl.col("has_formula") & has_no_result)
        .then(pl.lit(_UNCALCULATED))
        .otherwise("text"),
    )


def _convert_to_text(kind: str, cells: pl.DataFrame, context: CellContext) -> pl.Series:
    """Return the text of cells that all have this `kind` in their `t` attribute."""
    values = cells["value"]
    match kind:
        case "s":
            return context.shared_strings.gather(values.str.strip_chars().cast(pl.UInt32))
        case "inlineStr":
            inline = _join_text_runs(pl.col("xml"))
            text = pl.when(pl.col("xml").str.contains("<is")).then(inline).otherwise("value")
            return _unescape(cells.select(text).to_series())
        case "b":
            return values.str.strip_chars().replace(_BOOLEANS)
        case "d":
            dates = {text: format_iso_date(text.strip()) for text in values.drop_nulls().unique()}
            return values.replace(dates)
        case "n":
            return _format_numbers(cells, context.number_formats)
    return _unescape(values)


def _format_numbers(cells: pl.DataFrame, formats: dict[int, NumberFormat]) -> pl.Series:
    """Format each distinct number once. What is no number stays as it is written."""
    values = _unescape(cells["value"])
    numbers = pl.DataFrame(
        {
            "style": cells["s"].cast(pl.Int64, strict=False).fill_null(0),
            "number": values.str.strip_chars().cast(pl.Float64, strict=False) + 0.0,
        }
    )
    distinct = numbers.drop_nulls().unique()
    texts = [formats.get(style, format_plain_number)(number) for style, number in distinct.rows()]
    distinct = distinct.with_columns(text=pl.Series(texts, dtype=pl.String))
    formatted = numbers.join(distinct, on=numbers.columns, how="left", maintain_order="left")
    return formatted["text"].fill_null(values)


def _parse_column_letters(letters: str) -> int:
    """Return a column's index: 0 for A, and 26 for AA."""
    if not re.fullmatch("[A-Za-z]{1,3}", letters):
        raise ValueError(f"{letters[:20]!r} is no column")
    number = 0
    for letter in letters.upper():
        number = number * 26 + ord(letter) - ord("A") + 1
    return number - 1


def _locate_cells(elements: pl.DataFrame) -> pl.DataFrame:
    """Return the filled cells. A row or cell with no address follows the one before it."""
    is_row = pl.col("is_row")
    rows_so_far = is_row.cum_sum().cast(pl.Int32)
    row = rows_so_far + (pl.col("row") - rows_so_far).forward_fill().fill_null(-1)
    position = pl.int_range(pl.len(), dtype=pl.Int32)
    stated_column = pl.when(is_row).then(-1).otherwise("column")
    column = position + (stated_column - position).forward_fill().fill_null(0)
    cells = elements.select(row=row, column=column, text="text").filter(pl.col("text") != "")
    if (cells["row"] < 0).any():
        raise ValueError("a cell is above the first row")
    return cells
