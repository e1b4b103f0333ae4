"""`sadzba serve`: the deployments, and the process that runs them."""

import asyncio
import logging
import os
import time
from contextlib import ExitStack, chdir, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, cast
from uuid import UUID
from zoneinfo import ZoneInfo

import flows.no_analytics  # noqa: F401

from prefect import Flow
from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.sorting import FlowRunSort
from prefect.deployments.runner import RunnerDeployment
from prefect.exceptions import ObjectNotFound, TerminationSignal
from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.server.schemas.schedules import CronSchedule
from prefect.settings import get_current_settings
from prefect.types.entrypoint import EntrypointType

from flows.orchestration import locks, runs
from flows.orchestration.interrupted import make_up_interrupted_runs
from flows.orchestration.server import server_for_schedule
from flows.watchdog import SERVED_VARIABLE, watching_server, without_password
from sadzba.common.errors import InputError, SadzbaError
from sadzba.common.locations import Location
from sadzba.common.terminal import log
from sadzba.pipeline.run import Job
from schemas.names import TIME_ZONE

# Prefect's scheduler looks at new deployments every 5 s, and at all of them every minute.
_SCHEDULER_SECONDS = 90
_NOT_SERVING = (
    "So nothing more is settled. Start `sadzba serve` again: it makes up what it has missed."
)
_PACKAGES = ("flows", "sadzba", "schemas", "tariffs", "transforms")


@dataclass(frozen=True)
class Schedule:
    """The options of `sadzba serve`."""

    cron: str
    name: str
    port: int | None
    settle_stale: bool
    close: bool
    """Whether the scheduled flow is the close, rather than the settlement of one month."""
    publish_to: Location | None


def serve(job: Job, schedule: Schedule, may_exit: bool) -> None:
    """Register the deployments, and run them as they fall due, until Ctrl-C or SIGTERM."""
    due, name = _first_due(schedule.cron), schedule.name
    parameters = _list_parameters(job, schedule)
    scheduled = runs.close if schedule.close else runs.settle
    # Each run is a new Python, which must find our packages and not folders of the same name here.
    os.environ |= {"PYTHONSAFEPATH": "1", SERVED_VARIABLE: "1"}
    with server_for_schedule(schedule.port) as url, ExitStack() as stack:
        stack.enter_context(watching_server(may_exit, _NOT_SERVING))
        # Left unpaused, a run that falls due while this is down is made up on the next start.
        runner, deployments = Runner(pause_on_shutdown=False, limit=1), {}
        with locks.named_lock("register"):
            is_free = stack.enter_context(locks.claiming_name(f"{url} {name}"))
            _check_replaceable(name, parameters[runs.settle], is_free)
            for flow, values in parameters.items():
                deployment = flow.to_deployment(
                    name,
                    schedules=[Cron(schedule.cron, timezone=TIME_ZONE)]
                    if flow is scheduled
                    else [],
                    parameters=values,
                    entrypoint_type=EntrypointType.MODULE_PATH,
                )
                added = runner.add_deployment(cast(RunnerDeployment, deployment))
                deployments[flow.name] = cast(UUID, added)
        if is_free:
            make_up_interrupted_runs(deployments, str(job.data.absolute()))
        others = ", ".join(other for other in deployments if other != scheduled.name)
        log.info(
            f"Serving {scheduled.name}/{name} at '{schedule.cron}' ({TIME_ZONE}), and on request "
            f"{others}.\nLedger: {job.ledger.resolve()}\n"
            f"Next run: {_next_run(deployments[scheduled.name], due)}\n"
            f"Prefect: {without_password(url).removesuffix('/api')}\nCtrl-C stops."
        )
        with chdir(_folder_for_runs()), suppress(KeyboardInterrupt, TerminationSignal):
            _run(runner, url)


def _list_parameters(job: Job, schedule: Schedule) -> dict[Flow[..., Any], dict[str, Any]]:
    """Return each flow with the parameters of its deployment."""
    data, ledger = {"data": str(job.data.absolute())}, {"ledger": str(job.ledger.absolute())}
    settling = {**data, **ledger, "estimate_gaps": job.estimate_gaps, "dask": job.dask}
    place = schedule.publish_to and str(schedule.publish_to.absolute())
    return {
        runs.settle: settling | {"settle_stale": schedule.settle_stale},
        runs.backfill: settling,
        runs.close: settling | {"publish_to": place},
        runs.ingest: data,
        runs.publish: (ledger | {"to": place}) if place else ledger,
        runs.issue: data | ledger | {"output": str(Path("invoices").absolute())},
    }


def _first_due(cron: str) -> datetime:
    try:
        (due,) = asyncio.run(CronSchedule(cron=cron, timezone=TIME_ZONE).get_dates(n=1))
    except ValueError:
        raise InputError(
            f"--cron: '{cron}' is no cron expression, or never falls due. Write it as '0 6 10 * *'."
        ) from None
    return due


def _check_replaceable(name: str, parameters: dict[str, Any], is_free: bool) -> None:
    """Refuse a name that another running `serve` uses, and warn if it was another folder's."""
    try:
        with get_client(sync_client=True) as client:
            before = client.read_deployment_by_name(f"{runs.settle.name}/{name}").parameters
    except ObjectNotFound:
        return
    if all(before.get(key) == parameters[key] for key in ("data", "ledger")):
        return
    former = f"{before.get('data')} into {before.get('ledger')}"
    if not is_free:
        raise InputError(
            f"Another `sadzba serve` settles {former} under the name '{name}'. Give this one "
            "another with --name."
        )
    log.warning(f"'{name}' no longer settles {former}. To serve both, give each its own --name.")


def _next_run(deployment: UUID, due: datetime) -> str:
    """Return when the server will run the deployment next. Fail if it schedules nothing."""
    horizon = get_current_settings().server.services.scheduler.max_scheduled_time
    if due > datetime.now(UTC) + horizon:
        return f"{_format_local_time(due)}, which Prefect will schedule {horizon.days} days before."
    coming = FlowRunFilter.model_validate(
        {
            "deployment_id": {"any_": [deployment]},
            "expected_start_time": {"after_": due},
            "state": {"type": {"any_": ["SCHEDULED"]}},
            "tags": {"all_": ["auto-scheduled"]},
        }
    )
    deadline = time.monotonic() + _SCHEDULER_SECONDS
    with get_client(sync_client=True) as client:
        while time.monotonic() < deadline:
            for run in client.read_flow_runs(
                flow_run_filter=coming, sort=FlowRunSort.EXPECTED_START_TIME_ASC, limit=1
            ):
                return f"{_format_local_time(run.expected_start_time or due)}."
            time.sleep(0.5)
    raise SadzbaError(
        f"Prefect has not scheduled the run of {_format_local_time(due)}, so nothing would be "
        "settled. Check that the deployment isn't paused, and that the server's scheduler is on; "
        f"the log of Sadzba's own server is {locks.home_file('server.log')}."
    )


def _folder_for_runs() -> Path:
    """Return a working directory for runs that has no package with the name of one of ours.

    Prefect puts that directory first on a run's import path.
    """
    here, ours = Path.cwd(), Path(__file__).resolve().parents[2]
    names = (name for package in _PACKAGES for name in (f"{package}/__init__.py", f"{package}.py"))
    if here == ours or not any((here / name).exists() for name in names):
        return here
    (empty := locks.home_file("runs")).mkdir(exist_ok=True)
    return empty


def _format_local_time(moment: datetime) -> str:
    return f"{moment.astimezone(ZoneInfo(TIME_ZONE)):%Y-%m-%d %H:%M %Z}"


def _run(runner: Runner, url: str) -> None:
    # This logger would report a lost server with a traceback.
    logging.getLogger("prefect.FlowRunCancellingObserver").setLevel(logging.CRITICAL)
    try:
        asyncio.run(runner.start())
    except Exception as error:
        raise SadzbaError(
            f"Prefect's server at {without_password(url)} keeps failing. {_NOT_SERVING}"
        ) from error
