"""What `ingest`, `publish` and `close` print at their end."""

from collections.abc import Iterator

import polars as pl

from sadzba.common.text import format_table, join_first
from sadzba.importer.inbox import IngestResult
from sadzba.ledger.publishing import PublishResult
from sadzba.pipeline.closing import CloseOutcome
from sadzba.pipeline.staleness import stale_lines
from sadzba.reports.run_summary import summarise_months

_ROWS_SHOWN = 50
_MONTHS_NAMED = 12


def summarise_ingest(result: IngestResult) -> Iterator[str]:
    """Yield the headline and a line for each file, the rejected ones first."""
    yield f"{result.headline}."
    if len(result.files):
        yield from ["", *format_table(sort_rejected_first(result), _ROWS_SHOWN)]


def sort_rejected_first(result: IngestResult) -> pl.DataFrame:
    """Return the table of files in an order in which a long one hides no rejected file."""
    return result.files.sort(pl.col("outcome") != "rejected", maintain_order=True)


def summarise_publish(result: PublishResult) -> Iterator[str]:
    """Yield the headline and a line for each month that changed."""
    yield f"{result.headline}."
    if len(result.changes):
        yield from ["", *format_table(result.changes, _ROWS_SHOWN)]


def close_headline(outcome: CloseOutcome) -> str:
    """Return a line such as "Up to 2018-03: settled 2018-03; points are held in 2018-01"."""
    settled = [str(month.version.month) for month in outcome.settled.outcomes]
    parts = [f"settled {join_first(settled, _MONTHS_NAMED)}" if settled else "nothing to settle"]
    if not outcome.held:
        parts.append("the ledger has no month, as no contract is in force")
    if holds := list(map(str, outcome.months_with_holds)):
        parts.append(f"points are held in {join_first(holds, _MONTHS_NAMED)}")
    if outcome.ingested.rejected or outcome.ingested.waiting:
        parts.append(f"the inbox had {outcome.ingested.headline}")
    return f"Up to {outcome.last_month}: {'; '.join(parts)}"


def summarise_close(outcome: CloseOutcome) -> Iterator[str]:
    """Yield what each step of a close did, and then the headline."""
    yield from summarise_ingest(outcome.ingested)
    if outcome.settled.outcomes:
        yield from ["", *summarise_months(outcome.settled.outcomes)]
    if outcome.settled.stale:
        yield from ["", *stale_lines(outcome.settled.stale)]
    if outcome.published:
        yield from ["", *summarise_publish(outcome.published)]
    yield from ["", f"{close_headline(outcome)}."]
