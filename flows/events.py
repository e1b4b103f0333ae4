"""Reports held points, doubts and stale months in a run's log, its events and its final state."""

from typing import Any

import flows.no_analytics  # noqa: F401

from prefect import State, get_run_logger
from prefect.events import emit_event
from prefect.states import Completed

from sadzba.common.terminal import escape_control_chars
from sadzba.pipeline.run import BackfillOutcome, MonthOutcome
from sadzba.pipeline.staleness import stale_lines
from sadzba.reports.run_summary import (
    NO_CONTRACTS,
    backfill_headline,
    list_concerns,
    month_headline,
)
from sadzba.reports.version_overview import VersionOverview

_POINTS_NAMED = 20


def announce_concerns(outcome: MonthOutcome, overview: VersionOverview) -> None:
    """Write a month's held and doubtful points to the run's log, and emit their events."""
    for line in filter(None, list_concerns(outcome, overview)):
        get_run_logger().warning(escape_control_chars(line))
    if outcome.dry_run:
        return
    version = outcome.version
    resource = {
        "prefect.resource.id": f"sadzba.month.{version.month}",
        "prefect.resource.name": str(version.month),
    }
    kinds = {
        "held": (outcome.held, overview.held()),
        "doubtful": (outcome.doubtful, overview.doubts()),
    }
    for kind, (count, findings) in kinds.items():
        if count:
            points = findings["point_id"].drop_nulls().unique(maintain_order=True)
            payload = {
                "month": str(version.month),
                "version": version.number,
                "points": count,
                "first_points": points.head(_POINTS_NAMED).to_list(),
                "codes": findings["code"].unique().sort().to_list(),
            }
            emit_event(f"sadzba.month.{kind}", resource, payload=payload)


def final_state(
    outcome: MonthOutcome | None, backfill: BackfillOutcome | None = None
) -> State[Any]:
    """Return the Completed state of a month, of a backfill, or of a month and then a backfill."""
    outcomes, sentences, stale = [], [], []
    if outcome:
        outcomes.append(outcome)
        sentences.append(month_headline(outcome))
        if not outcome.has_contracts:
            sentences.append(NO_CONTRACTS)
        stale = outcome.stale
    if backfill:
        outcomes += backfill.outcomes
        lead = "Then the stale ones: " if outcome else ""
        sentences.append(lead + backfill_headline(backfill))
        stale = backfill.stale
    if stale:
        get_run_logger().warning(escape_control_chars("\n".join(stale_lines(stale))))
        sentences.append(f"Stale: {', '.join(str(entry.month) for entry in stale)}")
    message = ". ".join(sentences)
    return Completed(name=_name_state(outcomes), message=message, data=outcome or backfill)


def _name_state(outcomes: list[MonthOutcome]) -> str:
    """Return the state's name. Prefect makes an event of it, as prefect.flow-run.PointsHeld."""
    if any(outcome.dry_run for outcome in outcomes):
        return "DryRun"
    if any(outcome.held for outcome in outcomes):
        return "PointsHeld"
    if any(outcome.doubtful for outcome in outcomes):
        return "PointsDoubtful"
    if any(outcome.is_idle for outcome in outcomes):
        return "NoContracts"
    return "Completed"
