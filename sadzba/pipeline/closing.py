"""The steps of the monthly close that `sadzba close` and its flow share."""

from dataclasses import dataclass
from datetime import datetime
from zoneinfo import ZoneInfo

from sadzba.importer.inbox import IngestResult
from sadzba.inputs.folder import Inputs, read_inputs
from sadzba.inputs.settings import read_settings
from sadzba.ledger.publishing import PublishResult
from sadzba.pipeline.backfill import Plan, plan_if_stale
from sadzba.pipeline.held_limit import HeldShare, count_held, explain_excess
from sadzba.pipeline.run import BackfillOutcome, Job, open_ledger
from schemas.names import TIME_ZONE
from transforms.common.month import Month

_DEFAULT_MAX_HELD_PERCENT = 50


@dataclass(frozen=True)
class CloseOutcome:
    """What a close did, and what it leaves open."""

    last_month: Month
    ingested: IngestResult
    settled: BackfillOutcome
    held: list[HeldShare]
    """One entry for each of the ledger's months up to `last_month`."""
    published: PublishResult | None

    @property
    def failure(self) -> str | None:
        """Why the close has failed, if a month has too many points held."""
        return (reason := explain_excess(self.held)) and f"Not published: {reason}"

    @property
    def months_with_holds(self) -> list[Month]:
        """The months that have any point held."""
        return [share.month for share in self.held if share.held]


def choose_last_month(job: Job, now: datetime) -> Month:
    """Return the month before, or the one before that until the setting `close_day`."""
    is_due = now.astimezone(ZoneInfo(TIME_ZONE)).day >= read_settings(job.data).close_day
    return Month.containing(now) - (1 if is_due else 2)


def plan_close(job: Job, last: Month) -> Plan:
    """Yield the missing and the stale months, from the ledger's first to `last`."""
    inputs, settled = read_inputs(job.data), open_ledger(job).months()
    for month in min([*settled, last]).through(last):
        if month in settled:
            yield from plan_if_stale(job, month, inputs)
        elif _has_contract_rows(inputs, month):
            yield job, month


def count_held_points(job: Job, last: Month) -> list[HeldShare]:
    """Count the held points of each month up to `last`, whichever run settled it."""
    ledger, limit = open_ledger(job), read_settings(job.data).max_held_percent
    limit = _DEFAULT_MAX_HELD_PERCENT if limit is None else limit
    return [count_held(ledger.version(month), limit) for month in ledger.months() if month <= last]


def list_withheld_months(job: Job) -> list[Month]:
    """List the ledger's months that have too many points held to be published."""
    months = open_ledger(job).months()
    shares = count_held_points(job, months[-1]) if months else []
    return [share.month for share in shares if share.is_over_limit]


def _has_contract_rows(inputs: Inputs, month: Month) -> bool:
    """Return whether any contract row may be in force in the month, even an unreadable one."""
    contracts = inputs.tables.contracts
    rows = [contracts.valid, contracts.rejected_in_range("valid_from", "valid_to")]
    return any(len(part.filter(month.overlaps("valid_from", "valid_to"))) for part in rows)
