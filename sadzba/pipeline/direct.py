"""Runs a settlement, a backfill or a close without Prefect, for `--direct`."""

from sadzba.common.locations import Location
from sadzba.importer.inbox import ingest_inbox
from sadzba.ledger.publishing import publish_ledger
from sadzba.pipeline import closing
from sadzba.pipeline.backfill import Plan, settle_in_order
from sadzba.pipeline.commit import commit
from sadzba.pipeline.run import BackfillOutcome, Job, MonthOutcome, MonthRun, open_ledger
from sadzba.pipeline.stages import compute_month, read_inputs
from sadzba.profiles.workers import Workers, open_workers
from transforms.common.month import Month


def settle(job: Job, month: Month) -> MonthOutcome:
    """Settle one month into the ledger."""
    with open_workers(job.dask) as workers:
        return _settle_month(job, month, workers)


def backfill(job: Job, plan: Plan) -> BackfillOutcome:
    """Settle a plan's months in order."""
    with open_workers(job.dask) as workers:
        return settle_in_order(job, plan, lambda job, month: _settle_month(job, month, workers))


def close(job: Job, last: Month, publish_to: Location | None) -> closing.CloseOutcome:
    """Take the steps of the flow `sadzba-close`."""
    ingested = ingest_inbox(job.data)
    settled = backfill(job, closing.plan_close(job, last))
    held = closing.count_held_points(job, last)
    published = None
    if publish_to and held:
        published = publish_ledger(open_ledger(job), publish_to, closing.list_withheld_months(job))
    return closing.CloseOutcome(last, ingested, settled, held, published)


def _settle_month(job: Job, month: Month, workers: Workers) -> MonthOutcome:
    run = MonthRun.start(job, month, workers)
    inputs = read_inputs(job.data)
    computed = compute_month(run.context, inputs)
    return commit(run, inputs, computed.contracted, computed.checked, computed.bill)
