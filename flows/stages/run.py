"""What a run is asked to do, and what came of it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from flows.ledger.store import Version
from transforms.basics.month import Month

Status = Literal["new", "unchanged", "corrected"]


@dataclass(frozen=True)
class Job:
    data: Path
    ledger: Path
    estimate_gaps: bool = False
    dask: str | None = None


@dataclass(frozen=True)
class Outcome:
    version: Version
    status: Status
    invoices: int
    held: int
    stale_months: list[Month]
    """Later months whose trials were settled on a floor that has since moved."""
