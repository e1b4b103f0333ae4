"""What a run is asked to do, and what came of it."""

from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from sadzba.common.locations import Location
from sadzba.common.output_guard import check_outside_profiles
from sadzba.ledger.staleness import Stale
from sadzba.ledger.store import Ledger, Unwritten, Version
from sadzba.profiles.workers import Workers
from transforms.common.month import Month

Status = Literal["new", "unchanged", "corrected", "no contracts"]


@dataclass(frozen=True)
class Job:
    data: Location
    ledger: Path
    estimate_gaps: bool = False
    dask: str | None = None
    dry_run: bool = False
    settle_stale: bool = False
    """Whether a scheduled run goes on to settle the stale months."""


@dataclass(frozen=True)
class Outcome:
    version: Version
    status: Status
    invoices: int
    held: int
    doubtful: int
    """Points with a doubt, billed or held. Doubts that name no point count as one."""
    has_contracts: bool
    dry_run: bool
    month_before: Version | None
    stale: list[Stale] = field(default_factory=list)
    """The ledger's stale months after the run. A backfill looks for them once, at its end."""

    @property
    def is_idle(self) -> bool:
        """Written for its findings alone: it has no contract, and never had one to credit."""
        return not self.has_contracts and self.version.number == 1


@dataclass(frozen=True)
class Backfill:
    outcomes: list[Outcome]
    stale: list[Stale]


backfilled: ContextVar[list[Outcome] | None] = ContextVar("backfilled", default=None)
"""During a backfill, its months so far. A child flow's parameters can't carry their tables."""


def ledger_of(job: Job) -> Ledger:
    """As it is or, in a dry backfill, as it would be by now."""
    check_outside_profiles(job.ledger, "--ledger")
    made = (it.version for it in backfilled.get() or () if it.status != "no contracts")
    unwritten = tuple(it for it in made if isinstance(it, Unwritten))
    return replace(Ledger.open(job.ledger), unwritten=unwritten)


@dataclass(frozen=True)
class Run:
    """One month of a job, and where it is worked and written."""

    job: Job
    month: Month
    ledger: Ledger
    workers: Workers
    flow_run: dict[str, str] | None
    """Its id and name in Prefect."""
    in_backfill: bool

    @classmethod
    def of(
        cls, job: Job, month: Month, workers: Workers, flow_run: dict[str, str] | None = None
    ) -> "Run":
        return cls(job, month, ledger_of(job), workers, flow_run, backfilled.get() is not None)
