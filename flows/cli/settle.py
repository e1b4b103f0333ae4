"""settle, backfill and serve."""

import os
from argparse import Namespace
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

from sadzba.common.errors import EXIT_ATTENTION, EXIT_OK
from sadzba.common.months import parse_month, parse_month_range
from sadzba.common.terminal import print_lines
from sadzba.inputs.folder import read_inputs
from sadzba.ledger.store import Ledger
from sadzba.pipeline import direct
from sadzba.pipeline.run import Backfill, Job, Outcome
from sadzba.reports.run_summary import backfill_summary, month_summary
from transforms.common.month import Month


def settle(arguments: Namespace) -> int:
    job = _job(arguments)
    month = (
        Month.containing(datetime.now(UTC)) - 1
        if arguments.month is None
        else parse_month(arguments.month)
    )
    outcome: Outcome = (
        direct.settle(job, month) if arguments.direct else _as_flow("settle", job, month=str(month))
    )
    print_lines(month_summary(outcome))
    return _status([outcome])


def backfill(arguments: Namespace) -> int:
    job = _job(arguments)
    first = None if arguments.first is None else parse_month(arguments.first, "--from")
    last = None if arguments.last is None else parse_month(arguments.last, "--to")
    if first and last:
        parse_month_range(arguments.first, arguments.last)
    plan = direct.plan_of(job, first, last, arguments.stale)
    months = {"first_month": first and str(first), "last_month": last and str(last)}
    done: Backfill = (
        direct.backfill(job, plan)
        if arguments.direct
        else _as_flow("backfill", job, **months, stale=arguments.stale)
    )
    print_lines(backfill_summary(done))
    return _status(done.outcomes)


def serve(arguments: Namespace) -> int:
    job = replace(_job(arguments), settle_stale=arguments.settle_stale)
    _check(job)
    from flows.orchestration import schedule

    schedule.serve(job, arguments.cron, arguments.name, arguments.port)
    return EXIT_OK


def _job(arguments: Namespace) -> Job:
    dry_run = getattr(arguments, "dry_run", False)
    return Job(arguments.data, arguments.ledger, arguments.estimate_gaps, arguments.dask, dry_run)


def _status(outcomes: list[Outcome]) -> int:
    return EXIT_ATTENTION if any(it.held or it.is_idle for it in outcomes) else EXIT_OK


def _check(job: Job) -> None:
    """Before the wait for a server, rather than after it."""
    Ledger.open(job.ledger)
    read_inputs(job.data)


def _as_flow(name: str, job: Job, **months: object) -> Any:
    # The stages report to the terminal themselves. Prefect's own log goes to its server.
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    from flows import settlement
    from flows.orchestration import server
    from flows.tasks import result_of

    flow = getattr(settlement, name)
    with server.server_for_run(check_input=lambda: _check(job)):
        return result_of(
            flow(
                str(job.data),
                **months,
                ledger=str(job.ledger),
                estimate_gaps=job.estimate_gaps,
                dask=job.dask,
                dry_run=job.dry_run,
                return_state=True,
            )
        )
