"""The two Prefect flows: a task for each stage, which takes the results of those before."""

from typing import Any, cast

from prefect import State, flow
from prefect.runtime import flow_run

from flows import artifacts
from flows.events import ending
from flows.tasks import as_task, result_of
from sadzba.common.errors import InputError
from sadzba.common.locations import parse_local_path, parse_location
from sadzba.pipeline import check, measure, read, spans
from sadzba.pipeline import commit as committing
from sadzba.pipeline import price as pricing
from sadzba.pipeline.direct import in_order, plan_of
from sadzba.pipeline.run import Job, Outcome, Run
from sadzba.profiles.workers import workers_at
from transforms.common.month import Month

read_inputs = as_task(read.read_inputs)
build_spans = as_task(spans.build_spans)
measure_profiles = as_task(measure.measure_profiles)
check_measures = as_task(check.check_measures)
price = as_task(pricing.price)
commit = as_task(committing.commit)
publish_artifacts = as_task(artifacts.publish_artifacts)


def _month(text: str | None) -> Month:
    """With none given, the month before the run's scheduled time, however late it starts."""
    try:
        return Month.parse(text) if text else Month.containing(flow_run.scheduled_start_time) - 1
    except ValueError as error:
        raise InputError(str(error)) from None


def _settle_name() -> str:
    given = flow_run.parameters
    return f"{'dry-' * bool(given.get('dry_run'))}settle-{given.get('month') or _month(None)}"


def _backfill_name() -> str:
    given = flow_run.parameters
    months = "stale" if given.get("stale") else f"{given['first_month']}-to-{given['last_month']}"
    return f"{'dry-' * bool(given.get('dry_run'))}backfill-{months}"


@flow(name="sadzba-settle", flow_run_name=_settle_name, persist_result=False)
def settle(
    data: str,
    month: str | None = None,
    ledger: str = "ledger",
    estimate_gaps: bool = False,
    dask: str | None = None,
    dry_run: bool = False,
    settle_stale: bool = False,
) -> State[Any]:
    """Settles one month of a DATA folder into a ledger.

    Args:
        data: The DATA folder, with the contracts and profiles/.
        month: As 2018-01. Empty is the month before the run's scheduled time.
        ledger: The folder that the invoice tables are written to.
        estimate_gaps: Fill gaps of up to 10 % of a span from other weeks.
        dask: The address of a Dask scheduler whose workers read the profiles; `local` starts two.
        dry_run: Show what would be written, and write nothing.
        settle_stale: Then settle the stale months again, in a child run.
    """
    job = Job(parse_location(data), parse_local_path(ledger), estimate_gaps, dask, dry_run)
    with workers_at(dask) as workers:
        run = Run.of(
            job, _month(month), workers, {"id": str(flow_run.id), "name": str(flow_run.name)}
        )
        inputs = read_inputs(run)
        draft = build_spans(run, inputs)
        metered = measure_profiles(run, inputs, draft)
        checked = check_measures(run, inputs, metered)
    bill = price(run, checked)
    committed = commit(run, inputs, draft, bill)
    publish_artifacts(committed)
    outcome = committed.value
    if settle_stale and outcome.stale:
        state = backfill(
            data, None, None, ledger, estimate_gaps, dask, dry_run, stale=True, return_state=True
        )
        return ending(outcome, result_of(state))
    return ending(outcome)


@flow(name="sadzba-backfill", flow_run_name=_backfill_name, persist_result=False)
def backfill(
    data: str,
    first_month: str | None = None,
    last_month: str | None = None,
    ledger: str = "ledger",
    estimate_gaps: bool = False,
    dask: str | None = None,
    dry_run: bool = False,
    stale: bool = False,
) -> State[Any]:
    """Settles months in order, each as a child run. Run it again to finish one that was stopped.

    Args:
        data: The DATA folder, with the contracts and profiles/.
        first_month: As 2018-01. With `stale` it may be empty.
        last_month: As 2018-12. With `stale` it may be empty.
        ledger: The folder that the invoice tables are written to.
        estimate_gaps: Fill gaps of up to 10 % of a span from other weeks.
        dask: The address of a Dask scheduler whose workers read the profiles; `local` starts two.
        dry_run: Show what would be written, and write nothing.
        stale: Settle only the stale months, and the trial months that follow from them.
    """
    job = Job(parse_location(data), parse_local_path(ledger), estimate_gaps, dask, dry_run)
    first, last = (_month(it) if it else None for it in (first_month, last_month))
    plan = plan_of(job, first, last, stale)
    with workers_at(dask) as workers:

        def child(job: Job, month: Month) -> Outcome:
            options = (job.estimate_gaps, workers.address, dry_run)
            state = settle(data, str(month), ledger, *options, return_state=True)
            return cast(Outcome, result_of(state))

        done = in_order(job, plan, child)
    artifacts.publish_months(done, dry_run)
    return ending(None, done)
