"""What a run shows in the Prefect UI: small Markdown tables in which users' text stays text."""

import re
from html import escape

import flows.no_analytics  # noqa: F401

import polars as pl
from prefect import get_run_logger
from prefect.artifacts import create_markdown_artifact

from flows.events import announce_concerns
from sadzba.common.terminal import escape_control_chars
from sadzba.common.text import format_cell, format_count
from sadzba.importer.inbox import IngestResult
from sadzba.pipeline.closing import CloseOutcome
from sadzba.pipeline.run import BackfillOutcome, MonthOutcome
from sadzba.pipeline.staleness import Stale
from sadzba.pipeline.timing import stage
from sadzba.reports.close_summary import close_headline, sort_rejected_first
from sadzba.reports.run_summary import (
    backfill_headline,
    build_overview,
    month_headline,
    tabulate_months,
)

_ROWS = 20
_FILE_ROWS = 1000
_CELL_LENGTH = 400
# No user's text gets into these columns, so they need no escaping.
_TRUSTED_COLUMNS = ("item", "code", "severity", "month", "total")
_MARKUP = re.compile(r"[\\`*_\[\]()#!|~$]")
# Markdown makes a link of such a word whatever is escaped in it, except inside backticks.
_LINK_LIKE = re.compile(r"([^\s`|\\]*(?:://|www\.|@)[^\s`|\\]*)", re.IGNORECASE)


def _describe_count(artifacts: int) -> str:
    return format_count(artifacts, "artifact")


@stage(_describe_count)
def publish_artifacts(outcome: MonthOutcome, portfolio: str) -> int:
    """Create a month's artifacts, log entries and events. Return the number of artifacts."""
    overview = build_overview(outcome)
    announce_concerns(outcome, overview, portfolio)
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
        title = f"{outcome.version.month}-{name}"
        _create_released_artifact(title, parts, captions[name], portfolio, outcome.dry_run)
    return len(pages)


def report_backfill(backfill: BackfillOutcome, portfolio: str, dry_run: bool) -> None:
    """Create the artifact that lists a backfill's months."""
    parts = [backfill_headline(backfill), *_format_months(backfill)]
    _create_released_artifact("backfill", parts, "The months of a backfill", portfolio, dry_run)


def report_ingest(result: IngestResult, portfolio: str) -> None:
    """Log each rejected file, and create the artifact that lists all files, if there are any."""
    for name, reason in result.files.filter(outcome="rejected").select("file", "note").rows():
        get_run_logger().warning(escape_control_chars(f"Rejected {name}: {reason}"))
    if len(result.files):
        table = _format_section("Files", sort_rejected_first(result), _FILE_ROWS)
        key = f"sadzba-{portfolio}-ingest"
        create_markdown_artifact(table, key=key, description=result.headline)


def report_close(outcome: CloseOutcome, portfolio: str) -> None:
    """Create the artifact that says what each step of a close did."""
    held = [
        {"month": str(share.month), "held": share.held, "points": share.points}
        for share in outcome.held
        if share.held
    ]
    published = outcome.published.headline if outcome.published else "Nothing is published"
    parts = [
        _escape_markdown(outcome.failure or close_headline(outcome)),
        _format_section("Inbox", sort_rejected_first(outcome.ingested)),
        *_format_months(outcome.settled),
        _format_section("Months with held points", pl.DataFrame(held), rows=240),
        f"## Delta tables\n\n{_escape_markdown(published)}.",
    ]
    key, description = f"sadzba-{portfolio}-close", close_headline(outcome)
    create_markdown_artifact("\n\n".join(parts), key=key, description=description)


def _create_released_artifact(
    name: str, parts: list[str], description: str, portfolio: str, dry_run: bool
) -> None:
    """Create an artifact under its plain key, and again under one that names the portfolio.

    The UI lists only each key's latest artifact. So a dry run has keys of its own, and so has each
    portfolio. The plain keys stay for the programs that read them.
    """
    prefix, text = "sadzba-dry" if dry_run else "sadzba", "\n\n".join(parts)
    for key in (f"{prefix}-{name}", f"{prefix}-{portfolio}-{name}"):
        create_markdown_artifact(text, key=key, description=description)


def _format_months(backfill: BackfillOutcome) -> list[str]:
    months = _format_section("Months", tabulate_months(backfill.outcomes), rows=240)
    return [months, _format_stale(backfill.stale)]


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
        text += f"\n\n{len(table) - rows:,} more are not shown."
    return text


def _format_value(column: str, value: object) -> str:
    is_users_text = isinstance(value, str) and column not in _TRUSTED_COLUMNS
    return _escape_markdown(format_cell(value)) if is_users_text else format_cell(value)


def _escape_markdown(text: str) -> str:
    """Shorten a user's text, and escape whatever Markdown or HTML would interpret."""
    if len(text) > _CELL_LENGTH:
        text = text[:_CELL_LENGTH] + "…"
    # Splitting puts the link-like words at the odd positions.
    return "".join(
        f"`{part}`" if position % 2 else escape(_MARKUP.sub(r"\\\g<0>", part), quote=False)
        for position, part in enumerate(_LINK_LIKE.split(escape_control_chars(text)))
    )
