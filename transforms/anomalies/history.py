"""What the ledger knows of the months before. No later month is ever looked at."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from schemas.findings import SEVERITIES, Held, Warned
from transforms.common.findings import DOUBTFUL
from transforms.common.month import Month

Earlier = Callable[[Month, str, pl.Expr, list[str]], pl.DataFrame]
"""Gives the chosen rows and columns of a month's table, or no rows if it was never settled."""

MONTHS_BACK = range(1, 13)
_CODE = pl.col("code")
# These say nothing against the energy that the month does have.
_NOT_OF_THE_METER = [Warned.DOUBTFUL_PRICE, Warned.DOUBTFUL_LAPSED_LEVY]
_UNTRUSTED = (
    (DOUBTFUL & ~_CODE.is_in([it.value for it in _NOT_OF_THE_METER]))
    | (_CODE == Warned.PEAK_FAR_ABOVE_MRK.value)
    | (pl.col("severity") == SEVERITIES[Held])
)


@dataclass(frozen=True)
class Past:
    month: Month
    table: Earlier

    @cached_property
    def untrusted(self) -> pl.DataFrame:
        """Each point that was held or doubted, and how many months `back`.

        A fault must not become the measure of the months after it. Confirming it makes it one.
        """
        return self.rows("findings", _UNTRUSTED, ["point_id"])

    def rows(
        self, table: str, where: pl.Expr, columns: list[str], back: Sequence[int] = MONTHS_BACK
    ) -> pl.DataFrame:
        found = {it: self.table(self.month - it, table, where, columns) for it in back}
        return pl.concat(
            found[it].with_columns(back=pl.lit(it, pl.Int32), month=pl.lit(str(self.month - it)))
            for it in back
            if len(found[it]) or it == back[0]
        )

    def trusted(self, rows: pl.DataFrame) -> pl.DataFrame:
        return rows.join(self.untrusted, on=["point_id", "back"], how="anti")


def of_points(rows: pl.DataFrame) -> pl.Expr:
    return pl.col("point_id").is_in(rows["point_id"].implode())


def comparable(rows: pl.DataFrame, by: Sequence[str]) -> pl.DataFrame:
    """The latest three, and the same season a year before."""
    back = pl.col("back")
    return rows.filter((back.rank("dense").over(by) <= 3) | (back == MONTHS_BACK[-1]))
