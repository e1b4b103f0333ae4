"""Numbers and tables as plain text."""

from decimal import Decimal

import polars as pl


def figure(value: Decimal) -> str:
    """With every digit that it has, and no trailing zeros."""
    text = f"{value:,f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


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
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    aligns = [str.rjust if dtype.is_numeric() else str.ljust for dtype in frame.dtypes]
    lines = [
        "  "
        + "  ".join(align(*it) for align, *it in zip(aligns, row, widths, strict=True)).rstrip()
        for row in rows
    ]
    return lines + [f"  ... and {len(frame) - len(shown):,} more"] * (len(frame) > len(shown))
