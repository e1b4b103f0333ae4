"""What a settlement starts from, apart from the profiles."""

from dataclasses import dataclass

import polars as pl

from tariffs.book import Book


@dataclass(frozen=True)
class Rows:
    """An input table. Each row has a `source`, as "contracts.csv, row 5".

    A rejected row keeps the cells that could be read, and has a `fault` that says what is wrong.
    """

    valid: pl.DataFrame
    rejected: pl.DataFrame


@dataclass(frozen=True)
class Tables:
    book: Book
    contracts: Rows
    readings: Rows
    events: Rows
    nt_windows: pl.DataFrame
    levies: pl.DataFrame
