"""Chooses a backfill's months and settles them in order, with or without Prefect."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from sadzba.common.errors import InputError, SadzbaError, describe_error
from sadzba.inputs.folder import Inputs, read_inputs
from sadzba.ledger.location import announce_ledger
from sadzba.ledger.store import Ledger
from sadzba.pipeline.commit import no_contracts_error
from sadzba.pipeline.run import BackfillOutcome, Job, MonthOutcome, backfilled_so_far, open_ledger
from sadzba.pipeline.staleness import StalenessCheck, find_stale_after_run
from transforms.common.month import Month

Plan = Iterator[tuple[Job, Month]]
"""A backfill's months, with the options for each. Each is chosen once the one before is settled."""


def plan_backfill(job: Job, first: Month | None, last: Month | None, stale: bool) -> Plan:
    """Return the months from `first` to `last`: all of them, or only the stale ones."""
    if first and last and first > last:
        raise InputError(f"{first} lies after {last}. Swap them.")
    if stale:
        return _plan_stale_months(job, first, last)
    if not first or not last:
        raise InputError(
            "Give a backfill its first and last month (--from and --to), or --stale. The flow's "
            "parameters are first_month, last_month and stale."
        )
    return ((job, month) for month in first.through(last))


def settle_in_order(
    job: Job, plan: Plan, settle_month: Callable[[Job, Month], MonthOutcome]
) -> BackfillOutcome:
    """Settle a plan's months. A failure stops the rest, whose trial floors may depend on it."""
    announce_ledger(open_ledger(job), job.data)
    done: list[MonthOutcome] = []
    token = backfilled_so_far.set(done)
    try:
        for month_job, month in plan:
            try:
                done.append(settle_month(month_job, month))
            except (SadzbaError, OSError) as error:
                raise _explain_stop(error, month, done) from None
        months = [outcome.version.month for outcome in done]
        if done and all(outcome.status == "no contracts" for outcome in done):
            raise no_contracts_error(months)
        stale = find_stale_after_run(open_ledger(job), job.data, months, job.dry_run)
        return BackfillOutcome(done, stale)
    finally:
        backfilled_so_far.reset(token)


def plan_if_stale(job: Job, month: Month, inputs: Inputs) -> Plan:
    """Yield a settled month if it is stale now. It keeps the --estimate-gaps that it had."""
    ledger = open_ledger(job)
    if StalenessCheck(ledger, job.data, inputs).find_stale([month], refresh=not job.dry_run):
        estimate = job.estimate_gaps or ledger.version(month).estimated_gaps()
        yield replace(job, estimate_gaps=estimate), month


def _plan_stale_months(job: Job, first: Month | None, last: Month | None) -> Plan:
    """Yield the stale months, including those that an earlier one's correction makes stale."""
    months, inputs = Ledger.existing(job.ledger).months(), read_inputs(job.data)
    for month in months:
        if (first or month) <= month <= (last or month):
            yield from plan_if_stale(job, month, inputs)


def _explain_stop(error: Exception, month: Month, done: list[MonthOutcome]) -> Exception:
    """Add to an error how far the backfill got."""
    if not done or done[0].dry_run:
        return error
    # An InputError promises that nothing was written.
    wrote = any(outcome.status in ("new", "corrected") for outcome in done)
    kind = InputError if isinstance(error, InputError) and not wrote else SadzbaError
    return kind(
        f"{describe_error(error)}\nThe backfill stopped at {month}; the months before it are "
        "settled. Running it again finishes the job."
    )
