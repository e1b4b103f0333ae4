"""What a run is asked to do, and what came of it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from flows.basics.locations import Location
from flows.basics.places import check_outside_profiles
from flows.ledger.store import Ledger, Version
from flows.profiles.workers import Workers
from transforms.basics.month import Month

Status = Literal["new", "unchanged", "corrected"]


@dataclass(frozen=True)
class Job:
    data: Location
    ledger: Path
    estimate_gaps: bool = False
    dask: str | None = None


@dataclass(frozen=True)
class Run:
    """One month of a job, and where it is worked and written."""

    job: Job
    month: Month
    ledger: Ledger
    workers: Workers
    flow_run: dict[str, str] | None
    """Its id and name in Prefect."""

    @classmethod
    def of(
        cls, job: Job, month: Month, workers: Workers, flow_run: dict[str, str] | None = None
    ) -> "Run":
        check_outside_profiles(job.ledger, "--ledger")
        return cls(job, month, Ledger.open(job.ledger), workers, flow_run)


@dataclass(frozen=True)
class Outcome:
    version: Version
    status: Status
    invoices: int
    held: int
    stale_months: list[Month]
    """Later months whose trials were settled on a floor that has since moved."""
