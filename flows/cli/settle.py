"""The commands `settle`, `backfill` and `serve`."""

from argparse import Namespace
from datetime import UTC, datetime
from typing import Any

from flows.cli import process
from flows.cli.flow_runs import run_flow
from sadzba.common.errors import EXIT_ATTENTION, EXIT_OK, InputError, SadzbaError
from sadzba.common.months import parse_month, parse_month_range
from sadzba.common.terminal import print_lines
from sadzba.inputs.folder import read_inputs
from sadzba.ledger.location import find_ledger
from sadzba.ledger.publishing import check_place
from sadzba.pipeline import direct
from sadzba.pipeline.backfill import plan_backfill
from sadzba.pipeline.held_limit import explain_excess
from sadzba.pipeline.run import Job, MonthOutcome, open_ledger
from sadzba.reports.run_summary import summarise_backfill, summarise_month
from transforms.common.month import Month


def settle(arguments: Namespace) -> int:
    """Settle one month, by default the last, and print its totals and findings."""
    job = build_job(arguments)
    if arguments.month is None:
        month = Month.containing(datetime.now(UTC)) - 1
    else:
        month = parse_month(arguments.month)
    if arguments.direct:
        outcome = direct.settle(job, month)
    else:
        outcome = _run_flow("settle", job, month=str(month))
    print_lines(summarise_month(outcome))
    return _exit_status([outcome])


def backfill(arguments: Namespace) -> int:
    """Settle a range of months, or the stale ones, and print a line for each."""
    job = build_job(arguments)
    first = None if arguments.first is None else parse_month(arguments.first, "--from")
    last = None if arguments.last is None else parse_month(arguments.last, "--to")
    if first and last:
        parse_month_range(arguments.first, arguments.last)
    plan = plan_backfill(job, first, last, arguments.stale)
    if arguments.direct:
        done = direct.backfill(job, plan)
    else:
        months = {"first_month": arguments.first, "last_month": arguments.last}
        done = _run_flow("backfill", job, **months, stale=arguments.stale)
    print_lines(summarise_backfill(done))
    return _exit_status(done.outcomes)


def serve(arguments: Namespace) -> int:
    """Run the monthly schedule until it is stopped."""
    if arguments.publish_to and not arguments.close:
        raise InputError("Only the close publishes on a schedule. Give --close with --publish-to.")
    job = build_job(arguments)
    check_folders(job)
    if arguments.publish_to:
        check_place(arguments.publish_to)
    from flows.orchestration import schedule

    options = schedule.Schedule(
        arguments.cron or ("0 6 * * *" if arguments.close else "0 6 10 * *"),
        arguments.name,
        arguments.port,
        arguments.settle_stale,
        arguments.close,
        arguments.publish_to,
    )
    schedule.serve(job, options, may_exit=process.is_dedicated())
    return EXIT_OK


def build_job(arguments: Namespace) -> Job:
    """Return the job that a command's arguments describe."""
    dry_run = getattr(arguments, "dry_run", False)
    ledger = find_ledger(arguments.data, arguments.ledger)
    return Job(arguments.data, ledger, arguments.estimate_gaps, arguments.dask, dry_run)


def _exit_status(outcomes: list[MonthOutcome]) -> int:
    if failure := explain_excess([outcome.held_share for outcome in outcomes]):
        raise SadzbaError(failure)
    needs_attention = any(outcome.held or outcome.is_idle for outcome in outcomes)
    return EXIT_ATTENTION if needs_attention else EXIT_OK


def check_folders(job: Job) -> None:
    """Refuse an unusable DATA folder or ledger now, rather than after the wait for a server."""
    open_ledger(job)
    read_inputs(job.data)


def _run_flow(name: str, job: Job, **parameters: object) -> Any:
    return run_flow(
        name,
        lambda: check_folders(job),
        data=str(job.data),
        ledger=str(job.ledger),
        estimate_gaps=job.estimate_gaps,
        dask=job.dask,
        dry_run=job.dry_run,
        **parameters,
    )
