"""CSV files: their separator and their cells."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from itertools import islice

import polars as pl

from sadzba.common.errors import InputError
from sadzba.tabular import limits
from sadzba.tabular.cells import (
    HEADER_WITHIN,
    Page,
    body_of_columns,
    body_of_lists,
    own_categories,
)
from sadzba.tabular.encodings import as_utf8

_SEPARATORS = ",;\t|"
_END = 1_000_000
# From this size on, Polars' parser is worth its checks.
LARGE_BYTES = 100_000
_FIGURE = re.compile(r"-?\d+([.,]\d+)?")


def csv_page(name: str, content: bytes, score: Callable[[list[str]], int]) -> Page:
    """The separator is the one that gives some early line the best `score` as a header."""
    content = as_utf8(name, content)
    limits.check(name, content.count(b"\n"), limits.MAX_ROWS, "rows")
    head = [it[:20_000] for it in islice(io.StringIO(_text(content[:_END])), HEADER_WITHIN)]

    def fit(separator: str) -> tuple[int, int]:
        rows = (_cells(line, separator) for line in head)
        return max(((score(row), len(row)) for row in rows), default=(0, 0))

    separator = max(_SEPARATORS, key=fit)
    *_, before, last = ["", *_text(content[-_END:]).split("\n")]
    cut_off = bool(last) and len(_cells(last, separator)) < len(_cells(before, separator))

    if len(content) < LARGE_BYTES or not _is_regular(content, separator):
        rows = _rows(name, content, separator)
        top = rows.head(HEADER_WITHIN).to_list()
    else:
        rows, top = None, [_cells(line, separator) for line in head]

    def body(start: int, width: int) -> pl.DataFrame:
        if rows is None and (columns := _columns(content, separator, top, start)) is not None:
            return body_of_columns(columns, 0, width)
        lists = _rows(name, content, separator) if rows is None else rows
        limits.check(name, width * len(lists), limits.MAX_CELLS, "cells")
        return body_of_lists(lists, start, width)

    return Page(top, body, separator=separator, cut_off=cut_off)


def _text(content: bytes) -> str:
    text = content.decode(errors="ignore").replace("\ufeff", "")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def _cells(line: str, separator: str) -> list[str]:
    return next(csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True), [])


def _is_regular(content: bytes, separator: str) -> bool:
    """Whether a line is a row and each quotation mark is in its place, so that parsers agree."""
    stray_return = b"\r" in content and content.count(b"\r") != content.count(b"\r\n")
    marked_within = content.find(b"\xef", 1) > 0 and content.find("\ufeff".encode(), 1) > 0
    if stray_return or marked_within or content.endswith(b"\x1a"):
        return False
    if b'"' not in content:
        return True
    mark = rf"\x{ord(separator):02x}"
    cell = rf'(?:"(?:[^"]|"")*"|[^"{mark}]*)'
    sound = pl.first().str.contains(rf"^\x{{feff}}?{cell}(?:{mark}{cell})*\r?$").all()
    return bool(pl.scan_lines(content).select(sound).collect(engine="streaming").item())


def _columns(
    content: bytes, separator: str, top: list[list[str]], start: int
) -> pl.DataFrame | None:
    """None if a row is longer than the early ones. Labels repeat, and are kept once each."""

    def types() -> Iterator[pl.DataType]:
        for at in range(max(map(len, top[start - 1 :]))):
            cells = [row[at] for row in top[start:] if at < len(row)]
            is_figure = 2 * sum(bool(_FIGURE.fullmatch(it)) for it in cells) > len(cells)
            yield pl.String() if is_figure else own_categories()

    schema = {str(at): it for at, it in enumerate(types())}
    if len(schema) * content.count(b"\n") > limits.MAX_CELLS:
        return None
    try:
        return pl.scan_csv(
            content,
            has_header=False,
            separator=separator,
            skip_lines=start,
            schema=schema,
            missing_columns="insert",
            raise_if_empty=False,
        ).collect(engine="streaming")
    except pl.exceptions.PolarsError:
        return None


def _rows(name: str, content: bytes, separator: str) -> pl.Series:
    text = _text(content)
    limits.check(name, text.count("\n"), limits.MAX_ROWS, "rows")
    if '"' not in text:
        return pl.Series([text]).str.split("\n").explode().str.split(separator)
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
    cells = pl.Series([cell for row in rows for cell in row or [""]], dtype=pl.String)
    lengths = pl.Series([len(row) or 1 for row in rows], dtype=pl.UInt32)
    numbers = pl.int_range(len(rows), eager=True).to_frame().select(pl.first().repeat_by(lengths))
    frame = pl.DataFrame({"row": numbers.to_series().explode(), "cells": cells})
    return frame.group_by("row", maintain_order=True).agg("cells")["cells"]
