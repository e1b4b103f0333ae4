"""The flows that settle one month, and a range of months.

Registered deployments store this module's path, so it must not move.
"""

from pathlib import Path
from typing import Any, cast

import flows.no_analytics  # noqa: F401

from prefect import State, flow
from prefect.runtime import flow_run

from flows import artifacts
from flows.events import final_state
from flows.run_context import build_job, name_portfolio, running_flow, tag_run
from flows.tasks import as_task, get_result
from flows.watchdog import settled_months
from sadzba.common.months import parse_month
from sadzba.common.terminal import log
from sadzba.pipeline import stages
from sadzba.pipeline.backfill import Plan, plan_backfill, settle_in_order
from sadzba.pipeline.commit import commit as commit_stage
from sadzba.pipeline.run import BackfillOutcome, Job, MonthOutcome, MonthRun
from sadzba.profiles.workers import open_workers
from sadzba.reports.run_summary import month_headline
from transforms.common.month import Month

read_inputs = as_task(stages.read_inputs)
build_spans = as_task(stages.build_spans)
measure_profiles = as_task(stages.measure_profiles)
check_measures = as_task(stages.check_measures)
price = as_task(stages.price)
commit = as_task(commit_stage)
publish_artifacts = as_task(artifacts.publish_artifacts)


def _choose_month(text: str | None) -> Month:
    """Parse a month. The default is the one before the run's scheduled time, however late it is."""
    if text:
        return parse_month(text, "month")
    return Month.containing(flow_run.scheduled_start_time) - 1


def _name_run(name: str) -> str:
    return f"dry-{name}" if flow_run.parameters.get("dry_run") else name


def _name_settle_run() -> str:
    return _name_run(f"settle-{flow_run.parameters.get('month') or _choose_month(None)}")


def _name_backfill_run() -> str:
    given = flow_run.parameters
    first, last = given.get("first_month"), given.get("last_month")
    months = f"{first}-to-{last}" if first and last else "without-months"
    return _name_run("backfill-stale" if given.get("stale") else f"backfill-{months}")


@flow(name="sadzba-settle", flow_run_name=_name_settle_run, persist_result=False)
def settle(
    data: str | Path,
    month: str | None = None,
    ledger: str | Path | None = None,
    estimate_gaps: bool = False,
    dask: str | None = None,
    dry_run: bool = False,
    settle_stale: bool = False,
) -> State[Any]:
    """Settle one month of a DATA folder into a ledger.

    Args:
        data: The DATA folder, with the contracts and profiles/.
        month: As 2018-01. Empty is the month before the run's scheduled time.
        ledger: The folder of the invoice tables. Empty is the one that DATA's settings name.
        estimate_gaps: Fill gaps of up to 10 % of a span from other weeks.
        dask: The address of a Dask scheduler whose workers read the profiles; `local` starts two.
        dry_run: Show what would be written, and write nothing.
        settle_stale: Then settle the stale months again, in a child run.
    """
    with running_flow():
        job, chosen = build_job(data, ledger, estimate_gaps, dask, dry_run), _choose_month(month)
        portfolio = name_portfolio(job.data, job.ledger)
        tag_run(chosen, portfolio)
        identity = {"id": str(flow_run.id), "name": str(flow_run.name)}
        with open_workers(dask) as workers:
            run = MonthRun.start(job, chosen, workers, identity)
            inputs = read_inputs(job.data)
            contracted = build_spans(run.context, inputs)
            measured = measure_profiles(run.context, inputs, contracted)
            checked = check_measures(run.context, inputs, measured)
        bill = price(run.context, checked)
        committed = commit(run, inputs, contracted, checked, bill)
        if not dry_run:
            settled_months.append(chosen)
        publish_artifacts(committed, portfolio)
        outcome = committed.value
        if not (settle_stale and outcome.stale):
            return final_state(outcome)
        state = backfill(
            data, None, None, ledger, estimate_gaps, dask, dry_run, stale=True, return_state=True
        )
        return final_state(outcome, get_result(state))


@flow(name="sadzba-backfill", flow_run_name=_name_backfill_run, persist_result=False)
def backfill(
    data: str | Path,
    first_month: str | None = None,
    last_month: str | None = None,
    ledger: str | Path | None = None,
    estimate_gaps: bool = False,
    dask: str | None = None,
    dry_run: bool = False,
    stale: bool = False,
) -> State[Any]:
    """Settle months in order, each as a child run. Run it again to finish one that was stopped.

    Args:
        data: The DATA folder, with the contracts and profiles/.
        first_month: As 2018-01. With `stale` it may be empty.
        last_month: As 2018-12. With `stale` it may be empty.
        ledger: The folder of the invoice tables. Empty is the one that DATA's settings name.
        estimate_gaps: Fill gaps of up to 10 % of a span from other weeks.
        dask: The address of a Dask scheduler whose workers read the profiles; `local` starts two.
        dry_run: Show what would be written, and write nothing.
        stale: Settle only the stale months, and the trial months that follow from them.
    """
    with running_flow():
        job = build_job(data, ledger, estimate_gaps, dask, dry_run)
        first = parse_month(first_month, "first_month") if first_month else None
        last = parse_month(last_month, "last_month") if last_month else None
        done = settle_as_children(job, plan_backfill(job, first, last, stale))
        portfolio = name_portfolio(job.data, job.ledger)
        tag_run(portfolio, *(outcome.version.month for outcome in done.outcomes))
        artifacts.report_backfill(done, portfolio, dry_run)
        return final_state(None, done)


def settle_as_children(job: Job, plan: Plan) -> BackfillOutcome:
    """Settle a plan's months in order, each as a child run, and log what came of each."""
    with open_workers(job.dask) as workers:

        def settle_month(job: Job, month: Month) -> MonthOutcome:
            options = (job.estimate_gaps, workers.address, job.dry_run)
            state = settle(str(job.data), str(month), job.ledger, *options, return_state=True)
            outcome = cast(MonthOutcome, get_result(state))
            log.info(month_headline(outcome))
            return outcome

        return settle_in_order(job, plan, settle_month)
