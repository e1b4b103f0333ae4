"""What a settlement or a backfill prints at its end."""

from collections.abc import Iterator

import polars as pl

from sadzba.common.text import format_count, format_table
from sadzba.ledger.manifest import describe_changes
from sadzba.pipeline.run import BackfillOutcome, MonthOutcome
from sadzba.pipeline.staleness import stale_lines
from sadzba.reports.version_overview import VersionOverview
from transforms.common.findings import DOUBTFUL

NO_CONTRACTS = "No contract is in force in this month, so no point is billed"
_ROWS_SHOWN = 10
_MOVERS_SHOWN = 5
_NOTHING_WRITTEN = "Dry run: nothing was written."
_OTHER_FINDINGS = "To look at, with the first of each kind:"
_HELD = pl.col("severity") == "held"


def build_overview(outcome: MonthOutcome) -> VersionOverview:
    """Return the overview of a run's version, which compares it with the month before."""
    return VersionOverview(outcome.version, outcome.month_before)


def month_headline(outcome: MonthOutcome) -> str:
    """Return a line such as "2018-01: version 1 (new), 6 invoices, 0 points held"."""
    version = outcome.version
    text = (
        f"{version.month}: version {version.number} ({outcome.status}), "
        f"{format_count(outcome.invoices, 'invoice')}, {format_count(outcome.held, 'point')} held"
    )
    if outcome.doubtful:
        text += f", {outcome.doubtful:,} doubtful"
    if outcome.dry_run:
        text += " (dry run)"
    return text


def backfill_headline(backfill: BackfillOutcome) -> str:
    """Return a line such as "3 months, with points held in 2018-02"."""
    outcomes = backfill.outcomes
    problems = {
        "points held": [outcome for outcome in outcomes if outcome.held],
        "doubtful points": [outcome for outcome in outcomes if outcome.doubtful],
        "no contracts": [outcome for outcome in outcomes if not outcome.has_contracts],
    }
    text = format_count(len(outcomes), "month")
    for problem, affected in problems.items():
        if affected:
            months = ", ".join(str(outcome.version.month) for outcome in affected)
            text += f", with {problem} in {months}"
    return text


def summarise_month(outcome: MonthOutcome) -> Iterator[str]:
    """Yield the lines that `settle` prints: totals, corrections, findings and stale months."""
    overview = build_overview(outcome)
    yield month_headline(outcome)
    if len(overview.invoices):
        yield from ["", *format_table(overview.totals(), header=False)]
        yield from ["", f"Energy billed: {overview.billed_mwh():,} MWh."]
        if comparison := overview.compare_with_month_before():
            yield from ["", comparison]
            yield from _format_section(
                "Moved most:", overview.largest_changes(_MOVERS_SHOWN), header=True
            )
    if outcome.status == "corrected":
        changed = describe_changes(outcome.version.manifest()["changed_inputs"]) or "none"
        yield from ["", f"Corrections: {len(overview.corrections):,}. Changed inputs: {changed}."]
        if len(overview.corrections):
            yield from format_table(overview.corrections, _ROWS_SHOWN)
    others = overview.findings_by_code().filter(~_HELD, ~DOUBTFUL)
    yield from _format_section(_OTHER_FINDINGS, others, limit=None)
    yield from list_concerns(outcome, overview)
    if outcome.stale:
        yield from ["", *stale_lines(outcome.stale)]
    yield from ["", _NOTHING_WRITTEN if outcome.dry_run else f"Tables: {outcome.version.path}"]


def list_concerns(outcome: MonthOutcome, overview: VersionOverview) -> Iterator[str]:
    """Yield the lines that nobody may miss: no contracts, held points and doubtful points."""
    if not outcome.has_contracts:
        yield from ["", f"{NO_CONTRACTS}. Check the month, and the contracts' dates."]
    yield from _list_held_and_doubtful(overview.findings.drop("month"))


def tabulate_months(outcomes: list[MonthOutcome]) -> pl.DataFrame:
    """Return one row per settled month, with its result, counts and total."""
    return pl.DataFrame(
        {
            "month": str(outcome.version.month),
            "result": outcome.status,
            "version": outcome.version.number or None,
            "invoices": outcome.invoices,
            "held": outcome.held,
            "doubtful": outcome.doubtful,
            "total": VersionOverview(outcome.version).total(),
        }
        for outcome in outcomes
    )


def summarise_backfill(backfill: BackfillOutcome) -> Iterator[str]:
    """Yield the lines that `backfill` prints: one per month, then corrections and findings."""
    outcomes = backfill.outcomes
    if outcomes:
        yield from summarise_months(outcomes)
    else:
        yield "Nothing to settle: no month asked for is out of date."
    if backfill.stale:
        yield from ["", *stale_lines(backfill.stale)]
    if written := [outcome for outcome in outcomes if outcome.version.number]:
        ledger = written[0].version.path.parents[1]
        yield from ["", _NOTHING_WRITTEN if written[0].dry_run else f"Tables: {ledger}"]


def summarise_months(outcomes: list[MonthOutcome]) -> Iterator[str]:
    """Yield a table of settled months, their largest corrections, and their findings."""
    yield from format_table(tabulate_months(outcomes))
    if corrected := [outcome.version for outcome in outcomes if outcome.status == "corrected"]:
        corrections = pl.concat(version.table("corrections") for version in corrected)
        largest = corrections.sort(pl.col("difference").abs(), descending=True, maintain_order=True)
        yield from _format_section("Corrections, the largest first:", largest, header=True)
    findings = pl.concat(outcome.version.table("findings") for outcome in outcomes)
    others = (
        findings.filter(~_HELD, ~DOUBTFUL)
        .group_by("severity", "code", maintain_order=True)
        .agg(pl.len(), pl.col("month", "point_id", "message").first())
    )
    yield from _format_section(_OTHER_FINDINGS, others, limit=None)
    yield from _list_held_and_doubtful(findings)


def _list_held_and_doubtful(findings: pl.DataFrame) -> Iterator[str]:
    if len(findings.filter(_HELD | DOUBTFUL)) > _ROWS_SHOWN:
        # Show each point's first finding first, so that one point can't hide the others.
        rank_in_point = pl.int_range(pl.len()).over("point_id", _HELD, DOUBTFUL)
        findings = findings.sort(rank_in_point, maintain_order=True)
    held, billed = findings.filter(_HELD), findings.filter(DOUBTFUL, ~_HELD)
    yield from _format_section("Held, with no new invoice:", held.drop("severity"))
    yield from _format_section("Doubtful, and billed as it is:", billed.drop("severity"))


def _format_section(
    title: str, rows: pl.DataFrame, limit: int | None = _ROWS_SHOWN, header: bool = False
) -> list[str]:
    """Return a title and a table, or nothing if there are no rows."""
    return ["", title, *format_table(rows, limit, header=header)] if len(rows) else []
