"""Runs a settlement or a backfill without Prefect, for `--direct`."""

from sadzba.pipeline.backfill import Plan, settle_in_order
from sadzba.pipeline.commit import commit
from sadzba.pipeline.run import BackfillOutcome, Job, MonthOutcome, MonthRun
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


def _settle_month(job: Job, month: Month, workers: Workers) -> MonthOutcome:
    run = MonthRun.start(job, month, workers)
    inputs = read_inputs(job.data)
    computed = compute_month(run.context, inputs)
    return commit(run, inputs, computed.contracted, computed.checked, computed.bill)
