"""CSV files: their encoding, their separator and their cells."""

import codecs
import csv
import io
import re
from collections.abc import Callable
from itertools import islice

import polars as pl

from flows.basics.errors import InputError
from flows.office import limits
from flows.office.cells import Page

HEADER_WITHIN = 50
_SEPARATORS = ",;\t|"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# Not č, whose two bytes are the ÄŤ of PÄŤ in cp1250.
_UTF8_LETTER = re.compile("|".join("áäéěíóôöúüýďľňřšťžÁČĽŠÚŽ").encode())
_UTF8_PAIR = re.compile(rb"[\xc3-\xc5][\x80-\xbf]")


def csv_page(name: str, content: bytes, score: Callable[[list[str]], int]) -> Page:
    """The separator is the one that gives some early line the best `score` as a header."""
    text = decoded(name, content).replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    limits.check(name, text.count("\n"), limits.MAX_ROWS, "rows")
    top = [line[:20_000] for line in islice(io.StringIO(text[:1_000_000]), HEADER_WITHIN)]

    def fit(separator: str) -> tuple[int, int]:
        rows = (
            next(csv.reader([line], delimiter=separator, skipinitialspace=True), []) for line in top
        )
        return max(((score(row), len(row)) for row in rows), default=(0, 0))

    separator = max(_SEPARATORS, key=fit)
    if '"' in text:
        rows = _quoted_rows(name, text, separator)
    else:
        rows = pl.Series([text]).str.split("\n").explode().str.split(separator)
    return Page(rows, separator=separator, ends_abruptly=not text.endswith("\n"))


def decoded(name: str, content: bytes) -> str:
    """By its byte-order mark; else UTF-8 if it can be, and else Windows' cp1250."""
    marked = next((it for mark, it in _MARKS.items() if content.startswith(mark)), None)
    if not marked and b"\0" in content[:4]:
        marked = "utf-16-le" if content[1:2] == b"\0" else "utf-16-be"
    try:
        text = content.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        refusal = InputError(
            f"{name}, row {line}: the text's encoding is mixed or unknown. Save it as UTF-8."
        )
        began_as_utf8 = len(_UTF8_PAIR.findall(content[: error.start])) > 1
        if marked or began_as_utf8 or _UTF8_LETTER.search(content):
            raise refusal from None
        try:
            text = content.decode("cp1250")
        except UnicodeDecodeError:
            raise refusal from None
    if "\0" in text:
        raise InputError(f"{name}: this is no text table. Save it as CSV or XLSX.")
    return text.replace("\ufeff", "")


def _quoted_rows(name: str, text: str, separator: str) -> pl.Series:
    # A space after a closing quote is harmless; anything else there means a quote was lost.
    trimmed = re.sub(rf'" +(?={re.escape(separator)}|\n|$)', '"', text)
    reader = csv.reader(
        io.StringIO(trimmed), delimiter=separator, skipinitialspace=True, strict=True
    )
    rows: list[list[str]] = []
    try:
        rows.extend(reader)
    except csv.Error as error:
        raise InputError(
            f"{name}, row {len(rows) + 1}: a quoted cell doesn't end properly ({error}). Close the "
            "quotation mark, or double one that is part of the text."
        ) from None
    return pl.Series(rows, dtype=pl.List(pl.String))
