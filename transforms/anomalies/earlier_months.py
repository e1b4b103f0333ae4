"""Reads the earlier months that a month is compared with. Later months are never read."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import polars as pl

from schemas.findings import SEVERITIES, Held, Warned
from transforms.common.findings import DOUBTFUL
from transforms.common.month import Month

EarlierTableReader = Callable[[Month, str, pl.Expr, list[str]], pl.DataFrame]
"""Takes a month, a table's name, a filter and columns. An unsettled month returns no rows."""

MONTHS_BACK = range(1, 13)
_CODE = pl.col("code")
# These doubt a price, so the month's meter data can still be trusted.
_PRICE_DOUBTS = [
    Warned.DOUBTFUL_PRICE,
    Warned.DOUBTFUL_LAPSED_LEVY,
    Warned.DOUBTFUL_VAT,
    Warned.DOUBTFUL_LOSS,
]
_UNTRUSTED = (
    (DOUBTFUL & ~_CODE.is_in([code.value for code in _PRICE_DOUBTS]))
    | (_CODE == Warned.PEAK_FAR_ABOVE_MRK.value)
    | (pl.col("severity") == SEVERITIES[Held])
)


@dataclass(frozen=True)
class EarlierMonths:
    """The ledger's tables for the twelve months before `month`."""

    month: Month
    read_table: EarlierTableReader
    columns_read: dict[str, list[str]] = field(default_factory=dict)
    """The columns of each table that have been read or filtered by so far."""

    @cached_property
    def untrusted(self) -> pl.DataFrame:
        """One row per earlier finding that held or doubted a `point_id`, with its months `back`.

        A faulty month must not become the baseline for later ones. Once confirmed, it may.
        """
        return self.read_rows("findings", _UNTRUSTED, ["point_id"])

    def read_rows(
        self, table: str, where: pl.Expr, columns: list[str], back: Sequence[int] = MONTHS_BACK
    ) -> pl.DataFrame:
        """Return a table's matching rows from earlier months, with their `month` and `back`.

        `back` counts months, so 1 is the month before, and 0 the month's own last version.
        """
        used = {*self.columns_read.get(table, []), *columns, *where.meta.root_names()}
        self.columns_read[table] = sorted(used)
        frames: list[pl.DataFrame] = []
        for months_back in back:
            month = self.month - months_back
            rows = self.read_table(month, table, where, columns)
            # The first frame is kept even if it is empty, to give the result its columns.
            if len(rows) or not frames:
                frames.append(
                    rows.with_columns(back=pl.lit(months_back, pl.Int32), month=pl.lit(str(month)))
                )
        return pl.concat(frames)

    def drop_untrusted(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Drop the rows of the months in which their point was held or doubted."""
        return rows.join(self.untrusted, on=["point_id", "back"], how="anti")


def is_point_in(rows: pl.DataFrame) -> pl.Expr:
    """Return an expression for whether a row's `point_id` is among those of `rows`."""
    return pl.col("point_id").is_in(rows["point_id"].implode())


def select_baseline_months(rows: pl.DataFrame, by: Sequence[str]) -> pl.DataFrame:
    """Keep the rows of each group's latest three months, and of the same month a year before."""
    back = pl.col("back")
    return rows.filter((back.rank("dense").over(by) <= 3) | (back == MONTHS_BACK[-1]))
