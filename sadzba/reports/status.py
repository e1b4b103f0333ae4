"""The ledger at a glance: a line a month."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import polars as pl

from sadzba.common.text import align_columns
from sadzba.inputs.folder import Inputs
from sadzba.ledger.staleness import Stale
from sadzba.ledger.store import Ledger
from sadzba.reports.version_overview import Digest
from transforms.common.month import Month

_FIGURES = ["version", "invoices", "total", "held", "doubtful", "unissued"]


@dataclass(frozen=True)
class Standing:
    ledger: Ledger
    stale: list[Stale]
    missing: list[Month]
    unissued: Mapping[Month, int]
    """Empty for an office that issues no documents."""

    def lines(self) -> Iterator[str]:
        states = {it.month: f"stale: {'; '.join(it.causes)}" for it in self.stale}
        states |= dict.fromkeys(self.missing, "missing")
        names = _FIGURES if self.unissued else _FIGURES[:-1]
        rows = [["month", *names, ""]]
        for month in sorted({*self.ledger.months(), *self.missing}):
            figures = self._figures(month)
            cells = (figures.get(it, "") for it in names)
            rows.append([str(month), *cells, states.get(month, "current")])
        yield from (line.lstrip() for line in align_columns(rows, range(1, len(names) + 1)))

    def _figures(self, month: Month) -> dict[str, str]:
        if not (version := self.ledger.newest(month)):
            return {}
        digest = Digest(version)
        counts = {
            "version": version.number,
            "invoices": len(digest.invoices),
            "held": digest.held()["point_id"].n_unique(),
            "doubtful": digest.doubts()["point_id"].n_unique(),
            "unissued": self.unissued.get(month, 0),
        }
        return {name: f"{it:,}" for name, it in counts.items()} | {"total": digest.total()}


def missing_months(settled: list[Month], inputs: Inputs, this_month: Month) -> list[Month]:
    """Unsettled though a contract is in force: between settled months, or over and metered."""
    wanted = {it for it in _metered_months(inputs, this_month) if it < this_month}
    wanted.update(settled[0].through(settled[-1]) if settled else ())
    contracts = inputs.tables.contracts.valid
    return [
        it
        for it in sorted(wanted - set(settled))
        if contracts.select(it.overlaps("valid_from", "valid_to").any()).item()
    ]


def _metered_months(inputs: Inputs, last: Month) -> set[Month]:
    """From the first contract's start, those with a profile file or the end of a reading."""
    tables = inputs.tables
    start = tables.contracts.valid.select(pl.col("valid_from").min()).item()
    months = Month(start.year, start.month).through(last) if start else []
    read = {Month(it.year, it.month) for it in tables.readings.valid["period_to"].unique()}
    # A footer that gives no range of stamps touches every month, and tells nothing.
    groups = [it for file in inputs.profiles.files for it in file.footer.row_groups]
    ranges = {(it.first, it.last) for it in groups if it.rows and it.last != float("inf")}
    return read | {
        month
        for month in months
        if any(
            first < month.end.timestamp() and end >= month.start.timestamp()
            for first, end in ranges
        )
    }
