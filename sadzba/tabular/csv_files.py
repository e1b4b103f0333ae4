"""Reads CSV files: finds the separator, and splits the lines into cells."""

import csv
import io
import re
from collections.abc import Callable
from itertools import islice

import polars as pl

from sadzba.common.errors import InputError
from sadzba.tabular import limits
from sadzba.tabular.cells import (
    HEADER_SEARCH_ROWS,
    RawSheet,
    body_from_columns,
    body_from_lists,
    new_categorical,
)
from sadzba.tabular.encodings import convert_to_utf8

_SEPARATORS = ",;\t|"
_SAMPLE_BYTES = 1_000_000
# From this size on, Polars' parser saves more time than it costs to check that it can be used.
LARGE_BYTES = 100_000
_NUMBER = re.compile(r"-?\d+([.,]\d+)?")


def read_csv_sheet(name: str, content: bytes, score_header: Callable[[list[str]], int]) -> RawSheet:
    """Read a CSV file, with the separator that makes an early line look most like a header."""
    content = convert_to_utf8(name, content)
    limits.check_size(name, content.count(b"\n"), limits.MAX_ROWS, "rows")
    head = io.StringIO(_decode(content[:_SAMPLE_BYTES]))
    top_lines = [line[:20_000] for line in islice(head, HEADER_SEARCH_ROWS)]

    # If no header is known, a comma beside another separator is taken for a decimal comma.
    likeliest = [next((sign for sign in "\t;|," if sign in line), None) for line in top_lines]

    def score_separator(separator: str) -> tuple[int, int, int]:
        rows = [_split_line(line, separator) for line in top_lines]
        score, width = max(((score_header(row), len(row)) for row in rows), default=(0, 0))
        return score, 0 if score else likeliest.count(separator), width

    separator = max(_SEPARATORS, key=score_separator)
    is_cut_off = _is_cut_off(content, separator)

    if len(content) < LARGE_BYTES or not _is_regular(content, separator):
        rows = _split_rows(name, content, separator)
        top_rows = rows.head(HEADER_SEARCH_ROWS).to_list()
    else:
        rows = None
        top_rows = [_split_line(line, separator) for line in top_lines]

    def read_body(start: int, width: int) -> pl.DataFrame:
        if rows is None:
            columns = _read_with_polars(content, separator, top_rows, start)
            if columns is not None:
                return body_from_columns(columns, 0, width)
        lists = _split_rows(name, content, separator) if rows is None else rows
        limits.Tally(name).add(cells=width * len(lists))
        return body_from_lists(lists, start, width)

    return RawSheet(top_rows, read_body, separator=separator, is_cut_off=is_cut_off)


def _decode(content: bytes) -> str:
    """Decode UTF-8, unify the line ends, and drop byte-order and end-of-file marks."""
    text = content.decode(errors="ignore").replace("\ufeff", "")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def _split_line(line: str, separator: str) -> list[str]:
    return next(csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True), [])


def _is_cut_off(content: bytes, separator: str) -> bool:
    """Return whether the last line has no line end, and fewer cells than the line before."""
    *_, previous, last = ["", *_decode(content[-_SAMPLE_BYTES:]).split("\n")]
    if not last:
        return False
    return len(_split_line(last, separator)) < len(_split_line(previous, separator))


def _is_regular(content: bytes, separator: str) -> bool:
    """Return whether each line is one row with correct quoting, so that both parsers agree."""
    has_stray_return = b"\r" in content and content.count(b"\r") != content.count(b"\r\n")
    has_inner_bom = content.find(b"\xef", 1) > 0 and content.find("\ufeff".encode(), 1) > 0
    if has_stray_return or has_inner_bom or content.endswith(b"\x1a"):
        return False
    if b'"' not in content:
        return True
    escaped = rf"\x{ord(separator):02x}"
    cell = rf'(?:"(?:[^"]|"")*"|[^"{escaped}]*)'
    all_valid = pl.first().str.contains(rf"^\x{{feff}}?{cell}(?:{escaped}{cell})*\r?$").all()
    return bool(pl.scan_lines(content).select(all_valid).collect(engine="streaming").item())


def _read_with_polars(
    content: bytes, separator: str, top_rows: list[list[str]], start: int
) -> pl.DataFrame | None:
    """Read the rows from `start` on as text. Return None if one is longer than the early rows."""
    schema: dict[str, pl.DataType] = {}
    for index in range(max(map(len, top_rows[start - 1 :]))):
        cells = [row[index] for row in top_rows[start:] if index < len(row)]
        is_mostly_numbers = 2 * sum(bool(_NUMBER.fullmatch(cell)) for cell in cells) > len(cells)
        # Labels repeat, so a categorical stores them in less memory.
        schema[str(index)] = pl.String() if is_mostly_numbers else new_categorical()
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


def _split_rows(name: str, content: bytes, separator: str) -> pl.Series:
    """Split any CSV file into one list of cells for each row, however the lengths differ."""
    text = _decode(content)
    line_count = text.count("\n")
    limits.Tally(name).add(rows=line_count, cells=line_count + text.count(separator))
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
