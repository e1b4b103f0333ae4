"""What a run is asked to do, and what came of it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from flows.ledger.store import Version
from transforms.findings import held_points
from transforms.invoices import Bill
from transforms.month import Month


@dataclass(frozen=True)
class Job:
    data: Path
    ledger: Path
    estimate_gaps: bool = False
    dask: str | None = None


@dataclass(frozen=True)
class Outcome:
    version: Version
    status: Literal["new", "unchanged", "corrected"]
    bill: Bill
    changed_inputs: list[dict[str, str]] = field(default_factory=list)
    stale_months: list[Month] = field(default_factory=list)
    """Later months whose trials were settled on a floor that has since moved."""

    @property
    def held(self) -> int:
        return len(held_points(self.bill.findings))
