"""What a run tells the terminal at its end."""

from collections.abc import Iterator

import polars as pl

from flows.basics.text import counted, table
from flows.ledger.manifest import in_brief
from flows.reports.digest import Digest
from flows.stages.run import Outcome

_SHOWN = 10


def headline(outcome: Outcome) -> str:
    version = outcome.version
    return (
        f"{version.month}: version {version.number} ({outcome.status}), "
        f"{counted(outcome.invoices, 'invoice')}, {counted(outcome.held, 'point')} held"
    )


def stale_note(outcome: Outcome) -> str:
    months = outcome.stale_months
    return (
        f"A trial's billed RK has moved. Settle again: {', '.join(map(str, months))} "
        f"(backfill --from {months[0]} --to {months[-1]})."
    )


def month_summary(outcome: Outcome) -> Iterator[str]:
    digest = Digest(outcome.version)
    yield headline(outcome)
    if outcome.invoices:
        yield from ["", *table(digest.totals(), header=False)]
    else:
        yield "No point is billed this month. Check the month, and the contracts' dates."
    if outcome.status == "corrected":
        changed = in_brief(outcome.version.manifest()["changed_inputs"]) or "none"
        yield from ["", f"Corrections: {len(digest.corrections):,}. Changed inputs: {changed}."]
        if len(digest.corrections):
            yield from table(digest.corrections, _SHOWN)
    if outcome.held:
        yield from ["", "Held, with no new invoice:", *table(digest.held(), _SHOWN, header=False)]
    others = digest.findings_by_code().filter(pl.col("severity") != "held")
    if len(others):
        yield from ["", "To look at, with the first of each kind:", *table(others, header=False)]
    if outcome.stale_months:
        yield from ["", stale_note(outcome)]
    yield from ["", f"Tables: {outcome.version.path}"]


def months_table(outcomes: list[Outcome]) -> pl.DataFrame:
    def totals(outcome: Outcome) -> str:
        sums = Digest(outcome.version).invoices.group_by("currency").agg(pl.col("total").sum())
        return ", ".join(
            f"{total:,} {currency}" for currency, total in sums.sort("currency").rows()
        )

    rows = [
        (str(it.version.month), it.status, it.version.number, it.invoices, it.held, totals(it))
        for it in outcomes
    ]
    return pl.DataFrame(
        rows, ["month", "result", "version", "invoices", "held", "total"], orient="row"
    )


def backfill_summary(outcomes: list[Outcome]) -> Iterator[str]:
    yield from table(months_table(outcomes))
    held = [
        Digest(it.version).findings.filter(severity="held").drop("severity")
        for it in outcomes
        if it.held
    ]
    if held:
        yield from ["", "Held, with no new invoice:", *table(pl.concat(held), _SHOWN, header=False)]
    if outcomes[-1].stale_months:
        yield from ["", stale_note(outcomes[-1])]
    yield from ["", f"Tables: {outcomes[0].version.path.parents[1]}"]
