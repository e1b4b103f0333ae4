"""settle, backfill and serve."""

import os
from argparse import Namespace
from datetime import UTC, datetime
from typing import Any

from flows import direct
from flows.basics.errors import ATTENTION, SETTLED
from flows.basics.terminal import show
from flows.cli.months import month_of, months_from
from flows.inputs.folder import read_inputs
from flows.ledger.store import Ledger
from flows.reports.summary import backfill_summary, month_summary
from flows.stages.run import Job, Outcome
from transforms.basics.month import Month


def settle(arguments: Namespace) -> int:
    job = _job(arguments)
    month = (
        Month.holding(datetime.now(UTC)) - 1
        if arguments.month is None
        else month_of(arguments.month)
    )
    outcome: Outcome = (
        direct.settle(job, month) if arguments.direct else _as_flow("settle", job, month=str(month))
    )
    show(month_summary(outcome))
    return ATTENTION if outcome.held else SETTLED


def backfill(arguments: Namespace) -> int:
    job, months = _job(arguments), months_from(arguments.first, arguments.last)
    if arguments.direct:
        outcomes = direct.backfill(job, months)
    else:
        outcomes = _as_flow("backfill", job, first_month=str(months[0]), last_month=str(months[-1]))
    show(backfill_summary(outcomes))
    return ATTENTION if any(outcome.held for outcome in outcomes) else SETTLED


def serve(arguments: Namespace) -> int:
    job = _job(arguments)
    _check(job)
    from flows.orchestration import schedule

    schedule.serve(job, arguments.cron, arguments.name, arguments.port)
    return SETTLED


def _job(arguments: Namespace) -> Job:
    return Job(arguments.data, arguments.ledger, arguments.estimate_gaps, arguments.dask)


def _check(job: Job) -> None:
    """Before the wait for a server, rather than after it."""
    Ledger.open(job.ledger)
    read_inputs(job.data)


def _as_flow(name: str, job: Job, **months: str) -> Any:
    # The stages report to the terminal themselves. Prefect's own log goes to its server.
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    from flows import settlement
    from flows.orchestration import server

    flow = getattr(settlement, name)
    with server.server_for_run(check_input=lambda: _check(job)):
        return flow(
            str(job.data),
            **months,
            ledger=str(job.ledger),
            estimate_gaps=job.estimate_gaps,
            dask=job.dask,
            return_state=True,
        ).result()
