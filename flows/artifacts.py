"""What a run shows in the Prefect UI: small Markdown tables in which users' text stays text."""

import re
from html import escape

import polars as pl
from prefect.artifacts import create_markdown_artifact

from flows.events import announce
from sadzba.common.terminal import escape_control_chars
from sadzba.common.text import format_cell, format_count
from sadzba.ledger.staleness import Stale
from sadzba.pipeline.run import Backfill, Outcome
from sadzba.pipeline.stage import stage
from sadzba.reports.run_summary import backfill_headline, digest_of, headline, months_table

_ROWS = 20
_CELL_LENGTH = 400
_OUR_OWN = ("item", "code", "severity", "month", "total")
_MARKUP = re.compile(r"[\\`*_\[\]()#!|~@$]|:(?=//)|(?<=www)\.", re.IGNORECASE)


def _size(artifacts: int) -> str:
    return format_count(artifacts, "artifact")


@stage(_size)
def publish_artifacts(outcome: Outcome) -> int:
    digest = digest_of(outcome)
    announce(outcome, digest)
    # A rerun that changes nothing corrects nothing, whatever its version once did.
    corrections = (
        digest.corrections if outcome.status == "corrected" else digest.corrections.clear()
    )
    pages = {
        "totals": [
            headline(outcome),
            _section("Totals by item", digest.totals(), rows=100),
            digest.beside_month_before(),
            _section("Moved most", digest.movers(_ROWS)),
        ],
        "largest": [
            _section("Largest overruns", digest.largest_overruns(_ROWS)),
            _section("Largest surcharges", digest.largest_surcharges(_ROWS)),
        ],
        "findings": [
            _section("Findings by code", digest.findings_by_code(), rows=100),
            _section("Held points", digest.held()),
            _section("Doubts", digest.doubts()),
        ],
        "corrections": [_section("Corrections", corrections), _stale(outcome.stale)],
    }
    captions = {
        "totals": format_count(outcome.invoices, "invoice"),
        "largest": "Overruns and surcharges",
        "findings": f"{format_count(outcome.held, 'point')} held, {outcome.doubtful:,} doubtful",
        "corrections": format_count(len(corrections), "correction"),
    }
    for name, parts in pages.items():
        key = _key(f"{outcome.version.month}-{name}", outcome.dry_run)
        create_markdown_artifact("\n\n".join(parts), key=key, description=captions[name])
    return len(pages)


def publish_months(backfill: Backfill, dry_run: bool) -> None:
    parts = [
        backfill_headline(backfill),
        _section("Months", months_table(backfill.outcomes), rows=240),
        _stale(backfill.stale),
    ]
    create_markdown_artifact("\n\n".join(parts), key=_key("backfill", dry_run))


def _key(name: str, dry_run: bool) -> str:
    """The UI shows a key's latest, which must not be a dry run's."""
    return f"sadzba-dry-{name}" if dry_run else f"sadzba-{name}"


def _stale(stale: list[Stale]) -> str:
    rows = pl.DataFrame({"month": str(it.month), "cause": "; ".join(it.causes)} for it in stale)
    return _section("Stale months", rows, rows=240) if stale else ""


def _section(title: str, table: pl.DataFrame, rows: int = _ROWS) -> str:
    if table.is_empty():
        return f"## {title}\n\nNone."
    texts = [dtype == pl.String and name not in _OUR_OWN for name, dtype in table.schema.items()]
    lines = [
        table.columns,
        ["--:" if dtype.is_numeric() else ":--" for dtype in table.dtypes],
        *(
            [
                _inert(format_cell(it)) if text else format_cell(it)
                for it, text in zip(row, texts, strict=True)
            ]
            for row in table.head(rows).rows()
        ),
    ]
    more = f"\n\nThe ledger has {len(table) - rows:,} more." if len(table) > rows else ""
    return f"## {title}\n\n" + "\n".join(f"| {' | '.join(line)} |" for line in lines) + more


def _inert(text: str) -> str:
    short = text if len(text) <= _CELL_LENGTH else text[:_CELL_LENGTH] + "…"
    return escape(
        _MARKUP.sub(lambda match: "\\" + match[0], escape_control_chars(short)), quote=False
    )
