"""Runs with no Prefect, and the parts of a run that the flows share."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from sadzba.common.errors import InputError, SadzbaError, describe_error
from sadzba.inputs import folder
from sadzba.ledger.staleness import causes_of, stale_after
from sadzba.ledger.store import Ledger
from sadzba.pipeline.check import check_measures
from sadzba.pipeline.commit import commit, no_contracts
from sadzba.pipeline.measure import measure_profiles
from sadzba.pipeline.price import price
from sadzba.pipeline.read import read_inputs
from sadzba.pipeline.run import Backfill, Job, Outcome, Run, backfilled, ledger_of
from sadzba.pipeline.spans import build_spans
from sadzba.profiles.workers import workers_at
from transforms.common.month import Month

Plan = Iterator[tuple[Job, Month]]
"""A backfill's months, each chosen once the one before is settled."""


def settle(job: Job, month: Month) -> Outcome:
    with workers_at(job.dask) as workers:
        return _settled(Run.of(job, month, workers))


def backfill(job: Job, plan: Plan) -> Backfill:
    with workers_at(job.dask) as workers:
        return in_order(job, plan, lambda job, month: _settled(Run.of(job, month, workers)))


def _settled(run: Run) -> Outcome:
    inputs = read_inputs(run)
    draft = build_spans(run, inputs)
    checked = check_measures(run, inputs, measure_profiles(run, inputs, draft))
    return commit(run, inputs, draft, price(run, checked))


def plan_of(job: Job, first: Month | None, last: Month | None, stale: bool) -> Plan:
    if first and last and first > last:
        raise InputError(f"{first} lies after {last}. Swap them.")
    if stale:
        return _stale_ones(job, first, last)
    if not first or not last:
        raise InputError("Give a backfill its first and last month (--from and --to), or --stale.")
    return ((job, month) for month in first.through(last))


def _stale_ones(job: Job, first: Month | None, last: Month | None) -> Plan:
    """Those that a month's correction makes stale on the way are among them."""
    months, inputs = Ledger.existing(job.ledger).months(), folder.read_inputs(job.data)
    for month in months:
        if (first or month) <= month <= (last or month):
            ledger = ledger_of(job)
            if any(causes_of(ledger, month, job.data, inputs)):
                estimate = job.estimate_gaps or ledger.version(month).estimated_gaps()
                yield replace(job, estimate_gaps=estimate), month


def in_order(job: Job, plan: Plan, settle_one: Callable[[Job, Month], Outcome]) -> Backfill:
    """A month that fails stops the rest, whose trial floors may depend on it."""
    done: list[Outcome] = []
    outside = backfilled.set(done)
    try:
        for its_job, month in plan:
            try:
                done.append(settle_one(its_job, month))
            except (SadzbaError, OSError) as error:
                raise _stopped(error, month, done) from None
        months = [it.version.month for it in done]
        if done and all(it.status == "no contracts" for it in done):
            raise no_contracts(months)
        return Backfill(done, stale_after(ledger_of(job), job.data, months * job.dry_run))
    finally:
        backfilled.reset(outside)


def _stopped(error: Exception, month: Month, done: list[Outcome]) -> Exception:
    if not done or done[0].dry_run:
        return error
    wrote = any(it.status in ("new", "corrected") for it in done)
    kind = InputError if isinstance(error, InputError) and not wrote else SadzbaError
    return kind(
        f"{describe_error(error)}\nThe backfill stopped at {month}; the months before it "
        "are settled. "
        "Running it again finishes the job."
    )
