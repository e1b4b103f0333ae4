"""What a run tells the terminal at its end."""

from collections.abc import Iterator

import polars as pl

from sadzba.common.text import format_count, format_table
from sadzba.ledger.manifest import in_brief
from sadzba.ledger.staleness import stale_lines
from sadzba.pipeline.run import Backfill, Outcome
from sadzba.reports.version_overview import Digest
from transforms.common.findings import DOUBTFUL

_SHOWN = 10
_MOVERS = 5
NO_CONTRACTS = "No contract is in force in this month, so no point is billed"
_NOTHING_WRITTEN = "Dry run: nothing was written."


def digest_of(outcome: Outcome) -> Digest:
    return Digest(outcome.version, outcome.month_before)


def headline(outcome: Outcome) -> str:
    version = outcome.version
    return (
        f"{version.month}: version {version.number} ({outcome.status}), "
        f"{format_count(outcome.invoices, 'invoice')}, {format_count(outcome.held, 'point')} held"
        + f", {outcome.doubtful:,} doubtful" * bool(outcome.doubtful)
        + " (dry run)" * outcome.dry_run
    )


def backfill_headline(backfill: Backfill) -> str:
    def months(what: str, chosen: list[Outcome]) -> str:
        return f", with {what} in {', '.join(str(it.version.month) for it in chosen)}" * bool(
            chosen
        )

    outcomes = backfill.outcomes
    return (
        format_count(len(outcomes), "month")
        + months("points held", [it for it in outcomes if it.held])
        + months("doubtful points", [it for it in outcomes if it.doubtful])
        + months("no contracts", [it for it in outcomes if not it.has_contracts])
    )


def month_summary(outcome: Outcome) -> Iterator[str]:
    digest = digest_of(outcome)
    yield headline(outcome)
    if len(digest.invoices):
        yield from ["", *format_table(digest.totals(), header=False)]
        if beside := digest.beside_month_before():
            yield from ["", beside, *_titled("Moved most:", digest.movers(_MOVERS), header=True)]
    if outcome.status == "corrected":
        changed = in_brief(outcome.version.manifest()["changed_inputs"]) or "none"
        yield from ["", f"Corrections: {len(digest.corrections):,}. Changed inputs: {changed}."]
        if len(digest.corrections):
            yield from format_table(digest.corrections, _SHOWN)
    others = digest.findings_by_code().filter(pl.col("severity") != "held", ~DOUBTFUL)
    yield from _titled("To look at, with the first of each kind:", others, most=None)
    yield from concerns(outcome, digest)
    if outcome.stale:
        yield from ["", *stale_lines(outcome.stale)]
    yield from ["", _NOTHING_WRITTEN if outcome.dry_run else f"Tables: {outcome.version.path}"]


def concerns(outcome: Outcome, digest: Digest) -> Iterator[str]:
    """What nobody may miss."""
    if not outcome.has_contracts:
        yield from ["", f"{NO_CONTRACTS}. Check the month, and the contracts' dates."]
    yield from _held_and_doubtful(digest.findings.drop("month"))


def months_table(outcomes: list[Outcome]) -> pl.DataFrame:
    return pl.DataFrame(
        {
            "month": str(it.version.month),
            "result": it.status,
            "version": it.version.number or None,
            "invoices": it.invoices,
            "held": it.held,
            "doubtful": it.doubtful,
            "total": Digest(it.version).total(),
        }
        for it in outcomes
    )


def backfill_summary(backfill: Backfill) -> Iterator[str]:
    outcomes = backfill.outcomes
    if outcomes:
        yield from format_table(months_table(outcomes))
        corrected = [it.version for it in outcomes if it.status == "corrected"]
        if corrected:
            corrections = pl.concat(it.table("corrections") for it in corrected)
            largest = corrections.sort(
                pl.col("difference").abs(), descending=True, maintain_order=True
            )
            yield from _titled("Corrections, the largest first:", largest, header=True)
        findings = pl.concat(it.version.table("findings") for it in outcomes)
        others = findings.filter(pl.col("severity") != "held", ~DOUBTFUL)
        yield from _titled("To look at, with the first of each kind:", _by_code(others), most=None)
        yield from _held_and_doubtful(findings)
    else:
        yield "Nothing to settle: no month asked for is out of date."
    if backfill.stale:
        yield from ["", *stale_lines(backfill.stale)]
    if written := [it for it in outcomes if it.version.number]:
        ledger = written[0].version.path.parents[1]
        yield from ["", _NOTHING_WRITTEN if written[0].dry_run else f"Tables: {ledger}"]


def _by_code(findings: pl.DataFrame) -> pl.DataFrame:
    return findings.group_by("severity", "code", maintain_order=True).agg(
        pl.len(), pl.col("month", "point_id", "message").first()
    )


def _held_and_doubtful(findings: pl.DataFrame) -> Iterator[str]:
    held = pl.col("severity") == "held"
    if len(findings.filter(held | DOUBTFUL)) > _SHOWN:
        # Each point's first, so that one point's many findings don't push another's out of sight.
        nth = pl.int_range(pl.len()).over("point_id", held, DOUBTFUL)
        findings = findings.sort(nth, maintain_order=True)
    yield from _titled("Held, with no new invoice:", findings.filter(held).drop("severity"))
    billed = findings.filter(DOUBTFUL, ~held).drop("severity")
    yield from _titled("Doubtful, and billed as it is:", billed)


def _titled(
    title: str, rows: pl.DataFrame, most: int | None = _SHOWN, header: bool = False
) -> list[str]:
    return ["", title, *format_table(rows, most, header=header)] if len(rows) else []
