"""Formats numbers, lists and tables as plain text."""

import unicodedata
from collections.abc import Container, Sequence
from decimal import Decimal

import polars as pl


def strip_accents(text: str) -> str:
    """Return the text in ASCII: "Čas" becomes "Cas", and signs with no ASCII form are dropped."""
    return unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()


def format_cell(value: object) -> str:
    """Return a value as one line of text. Numbers get thousands separators, and None is empty."""
    if isinstance(value, Decimal | int):
        return f"{value:,}"
    return "" if value is None else str(value).replace("\n", " ")


def format_count(count: int, noun: str) -> str:
    """Return a count with its noun, as "1 point" or "1,200 points"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def join_first(names: Sequence[str], limit: int) -> str:
    """Join at most `limit` names with commas and count the rest, as "a, b and 3 more"."""
    shown = ", ".join(names[:limit])
    return f"{shown} and {len(names) - limit:,} more" if len(names) > limit else shown


def first_lines(lines: Sequence[str], limit: int, plural_noun: str) -> list[str]:
    """Return at most `limit` lines, then one that counts the rest: "... and 3 more rows"."""
    if len(lines) <= limit:
        return list(lines)
    return [*lines[:limit], f"... and {len(lines) - limit:,} more {plural_noun}."]


def format_table(frame: pl.DataFrame, most: int | None = None, header: bool = True) -> list[str]:
    """Return at most `most` rows of a frame as aligned lines, with numbers to the right."""
    shown = frame.head(most) if most else frame
    rows = [list(map(format_cell, row)) for row in shown.rows()]
    if header:
        rows.insert(0, frame.columns)
    numeric = {index for index, dtype in enumerate(frame.dtypes) if dtype.is_numeric()}
    lines = align_columns(rows, right=numeric)
    if len(frame) > len(shown):
        lines.append(f"  ... and {len(frame) - len(shown):,} more")
    return lines


def align_columns(rows: list[list[str]], right: Container[int] = ()) -> list[str]:
    """Pad rows of cells into indented lines. Columns whose index is in `right` align right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    formats = [f"{'>' if index in right else '<'}{width}" for index, width in enumerate(widths)]
    return [("  " + "  ".join(map(format, row, formats))).rstrip() for row in rows]
