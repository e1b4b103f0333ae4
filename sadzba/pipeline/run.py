"""What a run is asked to do, and what came of it."""

from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from sadzba.common.locations import Location
from sadzba.common.output_guard import check_output
from sadzba.ledger.history import History
from sadzba.ledger.location import announce_ledger
from sadzba.ledger.store import Ledger, UnwrittenVersion, Version
from sadzba.pipeline.held_limit import HeldShare
from sadzba.pipeline.stages import MonthContext
from sadzba.pipeline.staleness import Stale
from sadzba.profiles.workers import Workers
from transforms.common.month import Month

Status = Literal["new", "unchanged", "corrected", "no contracts"]


@dataclass(frozen=True)
class Job:
    """The folders and options of a `settle` or a `backfill`."""

    data: Location
    ledger: Path
    estimate_gaps: bool = False
    dask: str | None = None
    dry_run: bool = False


@dataclass(frozen=True)
class MonthOutcome:
    """What settling one month did."""

    version: Version
    status: Status
    invoices: int
    held: int
    doubtful: int
    """Points with a doubt, billed or held. All doubts that name no point count as one."""
    has_contracts: bool
    dry_run: bool
    month_before: Version | None
    held_share: HeldShare
    stale: list[Stale] = field(default_factory=list)
    """The ledger's stale months after the run. A backfill looks for them only once, at its end."""

    @property
    def is_idle(self) -> bool:
        """Whether the month has no contract and never had one, so that it only has findings."""
        return not self.has_contracts and self.version.number == 1


@dataclass(frozen=True)
class BackfillOutcome:
    """What a backfill did to each month, and the months that are stale after it."""

    outcomes: list[MonthOutcome]
    stale: list[Stale]


backfilled_so_far: ContextVar[list[MonthOutcome] | None] = ContextVar("backfilled", default=None)
"""The months that the current backfill has settled, or None outside a backfill.

It is a context variable because a child flow's parameters can't carry a dry run's tables.
"""


def open_ledger(job: Job) -> Ledger:
    """Open a job's ledger. In a dry backfill, it includes what would have been written so far."""
    check_output(job.ledger, "--ledger", job.data)
    unwritten = tuple(
        outcome.version
        for outcome in backfilled_so_far.get() or ()
        if isinstance(outcome.version, UnwrittenVersion) and outcome.status != "no contracts"
    )
    return replace(Ledger.open(job.ledger), unwritten=unwritten)


@dataclass(frozen=True)
class MonthRun:
    """One month of a job, with its ledger opened."""

    job: Job
    ledger: Ledger
    context: MonthContext
    flow_run: dict[str, str] | None
    """The run's id and name in Prefect."""
    in_backfill: bool

    @classmethod
    def start(
        cls, job: Job, month: Month, workers: Workers, flow_run: dict[str, str] | None = None
    ) -> "MonthRun":
        """Open the ledger, and set up the stages to look back at its months."""
        ledger, in_backfill = open_ledger(job), backfilled_so_far.get() is not None
        if not in_backfill:
            announce_ledger(ledger, job.data)
        context = MonthContext(month, History(ledger), workers, job.estimate_gaps)
        return cls(job, ledger, context, flow_run, in_backfill)

    @property
    def month(self) -> Month:
        """The month that is settled."""
        return self.context.month
