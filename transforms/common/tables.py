"""The inputs of a settlement, apart from the profiles."""

from dataclasses import dataclass, replace

import polars as pl

from schemas.settings import Settings
from tariffs.book import Book
from transforms.common.month import Month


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

    def until(self, month: Month) -> "InputTables":
        """Return the valid contracts, readings and levies as they would be at a month's end.

        Rows that start later are dropped, and those that run on are open-ended. A contract that
        ends with the month runs on if the same customer has a later row for the point.
        """
        last, valid_to = month.last_day, pl.col("valid_to")

        def cut(rows: pl.DataFrame, has_ended: pl.Expr) -> pl.DataFrame:
            cut_short = rows.with_columns(pl.when(has_ended).then(valid_to))
            return cut_short.filter(pl.col("valid_from") <= last)

        is_renewed = pl.col("valid_from").max().over("point_id", "customer_id") > last
        contracts = cut(
            self.contracts.valid, (valid_to < last) | ((valid_to == last) & ~is_renewed)
        )
        readings = self.readings.valid.filter(pl.col("period_from") <= last)
        return replace(
            self,
            contracts=replace(self.contracts, valid=contracts),
            readings=replace(self.readings, valid=readings),
            levies=cut(self.levies, valid_to < last),
        )
