"""The earlier months that a settlement may look back at."""

from collections.abc import Callable, Iterator, Mapping
from functools import cache

import polars as pl
import xxhash

from sadzba.ledger.store import Ledger, Version
from schemas.ledger import TABLES
from transforms.common.month import Month
from transforms.contracts.periods import ACCOUNT
from transforms.invoices.bill import Bill


class History:
    """Settled months, from a ledger or from bills in memory. With neither, there are none.

    It keeps to the version of a month that it first saw, even if another run adds a newer one.
    """

    def __init__(self, ledger: Ledger | None = None, bills: Mapping[Month, Bill] | None = None):
        self._ledger = ledger
        self._bills = {} if bills is None else bills
        self._versions: dict[Month, Version | None] = {}
        self._identities: dict[Month, str] = {}

    def read(self, month: Month, table: str, where: pl.Expr, columns: list[str]) -> pl.DataFrame:
        """Return some rows and columns of a month's table. An unsettled month has no rows."""
        if month in self._bills:
            return self._bills[month].tables[table].filter(where).select(columns)
        if version := self._find_version(month):
            return version.table(table, where, columns=columns)
        return _empty_table(table)[columns]

    def determinants(self, month: Month) -> pl.DataFrame:
        """Return all of a month's determinants."""
        return self.read(month, "determinants", pl.lit(True), _empty_table("determinants").columns)

    def trials(self, month: Month) -> pl.DataFrame:
        """Return the determinants of a month's spans in trial operation."""
        columns = _empty_table("determinants").columns
        return self.read(month, "determinants", pl.col("trial"), columns)

    def list_versions_before(self, month: Month) -> list[Version]:
        """List the ledger's version of each month before this one."""
        months = self._ledger.months() if self._ledger else []
        versions = (self._find_version(earlier) for earlier in months if earlier < month)
        return list(filter(None, versions))

    def identify_versions_before(self, month: Month) -> str:
        """Return a digest that changes when any earlier month is settled again or deleted."""
        digest = xxhash.xxh3_64()
        for version in self.list_versions_before(month):
            if version.month not in self._identities:
                self._identities[version.month] = version.identify()
            digest.update(self._identities[version.month].encode())
        return digest.hexdigest()

    def _find_version(self, month: Month) -> Version | None:
        if month not in self._versions:
            self._versions[month] = self._ledger.newest(month) if self._ledger else None
        return self._versions[month]


def follow_trials_back(
    month: Month, trials: pl.DataFrame, read_trials: Callable[[Month], pl.DataFrame]
) -> Iterator[tuple[Month, pl.DataFrame]]:
    """Yield each month before `month`, latest first, with the trials that go back that far.

    A trial's floor comes from the month before, whose own floor comes from the month before that.
    An account drops out at the first month for which `read_trials` has no row of it.
    """
    while len(trials):
        month -= 1
        trials = read_trials(month).join(trials, on=ACCOUNT, how="semi")
        if len(trials):
            yield month, trials


@cache
def _empty_table(name: str) -> pl.DataFrame:
    return TABLES[name].no_rows()
