"""The inputs of a settlement, apart from the profiles."""

from dataclasses import dataclass

import polars as pl

from schemas.settings import Settings
from tariffs.book import Book


@dataclass(frozen=True)
class InputRows:
    """An input table, split into valid and rejected rows.

    Each row has a `source`, such as "contracts.csv, row 5". A rejected row keeps the cells that
    could be read, and has a `fault` that says what is wrong.
    """

    valid: pl.DataFrame
    rejected: pl.DataFrame

    def rejected_in_range(self, first: str, last: str) -> pl.DataFrame:
        """Return the rejected rows, with `first` and `last` set to null where they are reversed.

        Either date may be the wrong one, so such a row must count as touching every month.
        """
        in_order = (pl.col(first) <= pl.col(last)).fill_null(True)
        return self.rejected.with_columns(pl.when(in_order).then(pl.col(first, last)))


@dataclass(frozen=True)
class InputTables:
    """A portfolio's price decisions, input tables and settings."""

    book: Book
    contracts: InputRows
    readings: InputRows
    events: InputRows
    nt_windows: pl.DataFrame
    levies: pl.DataFrame
    settings: Settings
