"""Reports held points, doubts and stale months in a run's log, its events and its final state."""

from typing import Any

import flows.no_analytics  # noqa: F401

from prefect import State, get_run_logger
from prefect.events import emit_event
from prefect.states import Completed, Failed

from flows.tasks import TooManyHeldError
from sadzba.common.terminal import escape_control_chars
from sadzba.pipeline.closing import CloseOutcome
from sadzba.pipeline.held_limit import explain_excess
from sadzba.pipeline.run import BackfillOutcome, MonthOutcome
from sadzba.pipeline.staleness import stale_lines
from sadzba.reports.close_summary import close_headline
from sadzba.reports.run_summary import (
    NO_CONTRACTS,
    backfill_headline,
    list_concerns,
    month_headline,
)
from sadzba.reports.version_overview import VersionOverview

REJECTED_STATE = "FilesRejected"
_POINTS_NAMED = 20


def announce_concerns(outcome: MonthOutcome, overview: VersionOverview, portfolio: str) -> None:
    """Write a month's held and doubtful points to the run's log, and emit their events."""
    for line in filter(None, list_concerns(outcome, overview)):
        get_run_logger().warning(escape_control_chars(line))
    if outcome.dry_run:
        return
    version = outcome.version
    resource = {
        "prefect.resource.id": f"sadzba.month.{version.month}",
        "prefect.resource.name": str(version.month),
        "sadzba.portfolio": portfolio,
    }
    kinds = {
        "held": (outcome.held, overview.held()),
        "doubtful": (outcome.doubtful, overview.doubts()),
    }
    for kind, (count, findings) in kinds.items():
        if count:
            points = findings["point_id"].drop_nulls().unique(maintain_order=True)
            payload = {
                "portfolio": portfolio,
                "ledger": str(version.path.parents[1].resolve()),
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
    """Return the state of a month, of a backfill, or of a month and then a backfill."""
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
    if failure := explain_excess([outcome.held_share for outcome in outcomes]):
        return _fail(failure, outcome or backfill)
    message = ". ".join(sentences)
    return Completed(name=_name_state(outcomes), message=message, data=outcome or backfill)


def close_state(outcome: CloseOutcome) -> State[Any]:
    """Return the state of a close. Points that an earlier run held count too."""
    if outcome.failure:
        return _fail(outcome.failure, outcome)
    name = _name_state(outcome.settled.outcomes)
    if outcome.months_with_holds:
        name = "PointsHeld"
    if outcome.ingested.rejected:
        name = REJECTED_STATE
    return Completed(name=name, message=close_headline(outcome), data=outcome)


def _fail(reason: str, result: object) -> State[Any]:
    get_run_logger().error(reason)
    return Failed(message=reason, data=TooManyHeldError(reason, result))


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
