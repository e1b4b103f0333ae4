"""Numbers and tables as plain text."""

from collections.abc import Container
from decimal import Decimal

import polars as pl


def cell(value: object) -> str:
    if isinstance(value, Decimal | int):
        return f"{value:,}"
    return "" if value is None else str(value).replace("\n", " ")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def table(frame: pl.DataFrame, most: int | None = None, header: bool = True) -> list[str]:
    """Aligned lines, with numbers to the right."""
    shown = frame.head(most) if most else frame
    rows = [frame.columns] * header + [list(map(cell, row)) for row in shown.rows()]
    lines = aligned(rows, {at for at, dtype in enumerate(frame.dtypes) if dtype.is_numeric()})
    return lines + [f"  ... and {len(frame) - len(shown):,} more"] * (len(frame) > len(shown))


def aligned(rows: list[list[str]], right: Container[int] = ()) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    forms = [f"{'>' if at in right else '<'}{width}" for at, width in enumerate(widths)]
    return [("  " + "  ".join(map(format, row, forms))).rstrip() for row in rows]
