"""What a run shows in the Prefect UI: small Markdown tables in which users' text stays text."""

import re
from html import escape

import polars as pl
from prefect.artifacts import create_markdown_artifact

from flows.basics.terminal import harmless
from flows.basics.text import cell, counted
from flows.reports.digest import Digest
from flows.reports.summary import headline, months_table, stale_note
from flows.stages.run import Outcome
from flows.stages.stage import stage

_ROWS = 20
_CELL_LENGTH = 400
_OUR_OWN = ("item", "code", "severity", "month", "total")
_MARKUP = re.compile(r"[\\`*_\[\]()#!|~@$]|:(?=//)|(?<=www)\.", re.IGNORECASE)


def _size(artifacts: int) -> str:
    return counted(artifacts, "artifact")


@stage(_size)
def publish_artifacts(outcome: Outcome) -> int:
    digest = Digest(outcome.version)
    # A rerun that changes nothing corrects nothing, whatever its version once did.
    corrections = (
        digest.corrections if outcome.status == "corrected" else digest.corrections.clear()
    )
    pages = {
        "totals": [headline(outcome), _section("Totals by item", digest.totals(), rows=100)],
        "largest": [
            _section("Largest overruns", digest.largest_overruns(_ROWS)),
            _section("Largest surcharges", digest.largest_surcharges(_ROWS)),
        ],
        "findings": [
            _section("Findings by code", digest.findings_by_code(), rows=100),
            _section("Held points", digest.held()),
        ],
        "corrections": [
            _section("Corrections", corrections),
            stale_note(outcome) if outcome.stale_months else "",
        ],
    }
    captions = {
        "totals": counted(outcome.invoices, "invoice"),
        "largest": "Overruns and surcharges",
        "findings": f"{counted(outcome.held, 'point')} held",
        "corrections": counted(len(corrections), "correction"),
    }
    for name, parts in pages.items():
        key = f"sadzba-{outcome.version.month}-{name}"
        create_markdown_artifact("\n\n".join(parts), key=key, description=captions[name])
    return len(pages)


def publish_months(outcomes: list[Outcome]) -> None:
    create_markdown_artifact(
        _section("Months", months_table(outcomes), rows=240), key="sadzba-backfill"
    )


def _section(title: str, table: pl.DataFrame, rows: int = _ROWS) -> str:
    if table.is_empty():
        return f"## {title}\n\nNone."
    texts = [dtype == pl.String and name not in _OUR_OWN for name, dtype in table.schema.items()]
    lines = [
        table.columns,
        ["--:" if dtype.is_numeric() else ":--" for dtype in table.dtypes],
        *(
            [_inert(cell(it)) if text else cell(it) for it, text in zip(row, texts, strict=True)]
            for row in table.head(rows).rows()
        ),
    ]
    more = f"\n\nThe ledger has {len(table) - rows:,} more." if len(table) > rows else ""
    return f"## {title}\n\n" + "\n".join(f"| {' | '.join(line)} |" for line in lines) + more


def _inert(text: str) -> str:
    short = text if len(text) <= _CELL_LENGTH else text[:_CELL_LENGTH] + "…"
    return escape(_MARKUP.sub(lambda match: "\\" + match[0], harmless(short)), quote=False)
