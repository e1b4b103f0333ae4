"""What a run shows in the Prefect UI: small Markdown tables in which users' text stays text."""

import re
from html import escape

import flows.no_analytics  # noqa: F401

import polars as pl
from prefect.artifacts import create_markdown_artifact

from flows.events import announce_concerns
from sadzba.common.terminal import escape_control_chars
from sadzba.common.text import format_cell, format_count
from sadzba.pipeline.run import BackfillOutcome, MonthOutcome
from sadzba.pipeline.staleness import Stale
from sadzba.pipeline.timing import stage
from sadzba.reports.run_summary import (
    backfill_headline,
    build_overview,
    month_headline,
    tabulate_months,
)

_ROWS = 20
_CELL_LENGTH = 400
# No user's text gets into these columns, so they need no escaping.
_TRUSTED_COLUMNS = ("item", "code", "severity", "month", "total")
_MARKUP = re.compile(r"[\\`*_\[\]()#!|~@$]|:(?=//)|(?<=www)\.", re.IGNORECASE)


def _describe_count(artifacts: int) -> str:
    return format_count(artifacts, "artifact")


@stage(_describe_count)
def publish_artifacts(outcome: MonthOutcome) -> int:
    """Create a month's artifacts, log entries and events. Return the number of artifacts."""
    overview = build_overview(outcome)
    announce_concerns(outcome, overview)
    corrections = overview.corrections
    if outcome.status != "corrected":
        # An unchanged version may have corrections, but this run didn't make them.
        corrections = corrections.clear()
    pages = {
        "totals": [
            month_headline(outcome),
            _format_section("Totals by item", overview.totals(), rows=100),
            overview.compare_with_month_before(),
            _format_section("Moved most", overview.largest_changes(_ROWS)),
        ],
        "largest": [
            _format_section("Largest overruns", overview.largest_overruns(_ROWS)),
            _format_section("Largest surcharges", overview.largest_surcharges(_ROWS)),
        ],
        "findings": [
            _format_section("Findings by code", overview.findings_by_code(), rows=100),
            _format_section("Held points", overview.held()),
            _format_section("Doubts", overview.doubts()),
        ],
        "corrections": [_format_section("Corrections", corrections), _format_stale(outcome.stale)],
    }
    captions = {
        "totals": format_count(outcome.invoices, "invoice"),
        "largest": "Overruns and surcharges",
        "findings": f"{format_count(outcome.held, 'point')} held, {outcome.doubtful:,} doubtful",
        "corrections": format_count(len(corrections), "correction"),
    }
    for name, parts in pages.items():
        key = _artifact_key(f"{outcome.version.month}-{name}", outcome.dry_run)
        create_markdown_artifact("\n\n".join(parts), key=key, description=captions[name])
    return len(pages)


def publish_backfill(backfill: BackfillOutcome, dry_run: bool) -> None:
    """Create the artifact that lists a backfill's months."""
    parts = [
        backfill_headline(backfill),
        _format_section("Months", tabulate_months(backfill.outcomes), rows=240),
        _format_stale(backfill.stale),
    ]
    create_markdown_artifact("\n\n".join(parts), key=_artifact_key("backfill", dry_run))


def _artifact_key(name: str, dry_run: bool) -> str:
    """Return an artifact's key. A dry run has its own, because the UI shows each key's latest."""
    return f"sadzba-dry-{name}" if dry_run else f"sadzba-{name}"


def _format_stale(stale: list[Stale]) -> str:
    rows = [{"month": str(entry.month), "cause": "; ".join(entry.causes)} for entry in stale]
    return _format_section("Stale months", pl.DataFrame(rows), rows=240) if stale else ""


def _format_section(title: str, table: pl.DataFrame, rows: int = _ROWS) -> str:
    """Return a heading and a frame's first rows as Markdown."""
    if table.is_empty():
        return f"## {title}\n\nNone."
    alignments = ["--:" if dtype.is_numeric() else ":--" for dtype in table.dtypes]
    lines = [table.columns, alignments]
    for row in table.head(rows).rows(named=True):
        lines.append([_format_value(column, value) for column, value in row.items()])
    text = f"## {title}\n\n" + "\n".join(f"| {' | '.join(line)} |" for line in lines)
    if len(table) > rows:
        text += f"\n\nThe ledger has {len(table) - rows:,} more."
    return text


def _format_value(column: str, value: object) -> str:
    is_users_text = isinstance(value, str) and column not in _TRUSTED_COLUMNS
    return _escape_markdown(format_cell(value)) if is_users_text else format_cell(value)


def _escape_markdown(text: str) -> str:
    """Shorten a user's text, and escape whatever Markdown or HTML would interpret."""
    if len(text) > _CELL_LENGTH:
        text = text[:_CELL_LENGTH] + "…"
    text = _MARKUP.sub(lambda match: "\\" + match[0], escape_control_chars(text))
    return escape(text, quote=False)
