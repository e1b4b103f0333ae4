"""The commands `settle`, `backfill` and `serve`."""

from argparse import Namespace
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

from flows.cli.process import silence_prefect_console
from sadzba.common.errors import EXIT_ATTENTION, EXIT_OK
from sadzba.common.months import parse_month, parse_month_range
from sadzba.common.terminal import print_lines
from sadzba.inputs.folder import read_inputs
from sadzba.ledger.location import find_ledger
from sadzba.pipeline import direct
from sadzba.pipeline.backfill import plan_backfill
from sadzba.pipeline.run import Job, MonthOutcome, open_ledger
from sadzba.reports.run_summary import summarise_backfill, summarise_month
from transforms.common.month import Month


def settle(arguments: Namespace) -> int:
    """Settle one month, by default the last, and print its totals and findings."""
    job = _build_job(arguments)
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
    job = _build_job(arguments)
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
    job = replace(_build_job(arguments), settle_stale=arguments.settle_stale)
    _check_folders(job)
    from flows.orchestration import schedule

    schedule.serve(job, arguments.cron, arguments.name, arguments.port)
    return EXIT_OK


def _build_job(arguments: Namespace) -> Job:
    dry_run = getattr(arguments, "dry_run", False)
    ledger = find_ledger(arguments.data, arguments.ledger)
    return Job(arguments.data, ledger, arguments.estimate_gaps, arguments.dask, dry_run)


def _exit_status(outcomes: list[MonthOutcome]) -> int:
    needs_attention = any(outcome.held or outcome.is_idle for outcome in outcomes)
    return EXIT_ATTENTION if needs_attention else EXIT_OK


def _check_folders(job: Job) -> None:
    """Refuse an unusable DATA folder or ledger now, rather than after the wait for a server."""
    open_ledger(job)
    read_inputs(job.data)


def _run_flow(name: str, job: Job, **parameters: object) -> Any:
    """Run a flow of `flows.settlement` on a Prefect server, and return its result."""
    silence_prefect_console()
    from flows import settlement
    from flows.orchestration.server import server_for_run
    from flows.tasks import get_result

    with server_for_run(check_input=lambda: _check_folders(job)):
        state = getattr(settlement, name)(
            str(job.data),
            **parameters,
            ledger=str(job.ledger),
            estimate_gaps=job.estimate_gaps,
            dask=job.dask,
            dry_run=job.dry_run,
            return_state=True,
        )
        return get_result(state)
