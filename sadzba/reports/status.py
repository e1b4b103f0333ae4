"""What `sadzba status` prints: one line for each month of the ledger."""

from collections.abc import Iterator, Mapping

from sadzba.common.text import align_columns
from sadzba.ledger.store import Ledger
from sadzba.pipeline.staleness import Stale
from sadzba.reports.version_overview import VersionOverview
from transforms.common.month import Month


def format_status(
    ledger: Ledger, stale: list[Stale], missing: list[Month], unissued: Mapping[Month, int]
) -> Iterator[str]:
    """Yield a table of the months, each with its figures and "current", "stale" or "missing".

    `unissued` counts each month's documents that are due. It is empty if none are ever issued.
    """
    states = {entry.month: f"stale: {'; '.join(entry.causes)}" for entry in stale}
    states |= dict.fromkeys(missing, "missing")
    columns = ["version", "invoices", "total", "held", "doubtful"]
    if unissued:
        columns.append("unissued")
    rows = [["month", *columns, ""]]
    for month in sorted({*ledger.months(), *missing}):
        figures = _format_figures(ledger, month, unissued.get(month, 0))
        cells = (figures.get(column, "") for column in columns)
        rows.append([str(month), *cells, states.get(month, "current")])
    yield from (line.lstrip() for line in align_columns(rows, range(1, len(columns) + 1)))


def _format_figures(ledger: Ledger, month: Month, unissued: int) -> dict[str, str]:
    if not (version := ledger.newest(month)):
        return {}
    overview = VersionOverview(version)
    counts = {
        "version": version.number,
        "invoices": len(overview.invoices),
        "held": overview.held()["point_id"].n_unique(),
        "doubtful": overview.doubts()["point_id"].n_unique(),
        "unissued": unissued,
    }
    return {name: f"{count:,}" for name, count in counts.items()} | {"total": overview.total()}
