"""Holds, doubts and stale months in a run's log, in its events and in its final state."""

from typing import Any

from prefect import State, get_run_logger
from prefect.events import emit_event
from prefect.states import Completed

from sadzba.common.terminal import escape_control_chars
from sadzba.ledger.staleness import Stale, stale_lines
from sadzba.pipeline.run import Backfill, Outcome
from sadzba.reports.run_summary import NO_CONTRACTS, backfill_headline, concerns, headline
from sadzba.reports.version_overview import Digest

_POINTS_NAMED = 20


def announce(outcome: Outcome, digest: Digest) -> None:
    """To the run's log alone, as the terminal gets a summary."""
    for line in concerns(outcome, digest):
        if line:
            get_run_logger().warning(escape_control_chars(line))
    if outcome.dry_run:
        return
    version = outcome.version
    resource = {
        "prefect.resource.id": f"sadzba.month.{version.month}",
        "prefect.resource.name": str(version.month),
    }
    kinds = {
        "held": (outcome.held, digest.held()),
        "doubtful": (outcome.doubtful, digest.doubts()),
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


def ending(outcome: Outcome | None, backfill: Backfill | None = None) -> State[Any]:
    """Of a month, of a backfill, or of a month and then the stale ones. All are Completed."""
    outcomes = [outcome] * (outcome is not None) + (backfill.outcomes if backfill else [])
    stale: list[Stale] = backfill.stale if backfill else outcome.stale if outcome else []
    sentences = [headline(outcome)] if outcome else []
    if outcome and not outcome.has_contracts:
        sentences.append(NO_CONTRACTS)
    if backfill:
        sentences.append(f"{'Then the stale ones: ' * bool(outcome)}{backfill_headline(backfill)}")
    if stale:
        get_run_logger().warning(escape_control_chars("\n".join(stale_lines(stale))))
        sentences.append(f"Stale: {', '.join(str(it.month) for it in stale)}")
    name = _name([it for it in outcomes if it])
    return Completed(name=name, message=". ".join(sentences), data=outcome or backfill)


def _name(outcomes: list[Outcome]) -> str:
    """Prefect makes an event of it, such as prefect.flow-run.PointsHeld."""
    applies = {
        "DryRun": any(it.dry_run for it in outcomes),
        "PointsHeld": any(it.held for it in outcomes),
        "PointsDoubtful": any(it.doubtful for it in outcomes),
        "NoContracts": any(it.is_idle for it in outcomes),
    }
    return next((name for name, it in applies.items() if it), "Completed")
