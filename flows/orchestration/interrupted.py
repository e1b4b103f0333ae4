"""Makes up the runs that an earlier `sadzba serve` didn't finish."""

from datetime import UTC, datetime, timedelta
from typing import Any
from uuid import UUID

import flows.no_analytics  # noqa: F401

from prefect.client.orchestration import SyncPrefectClient, get_client
from prefect.client.schemas import FlowRun
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.sorting import FlowRunSort
from prefect.states import Crashed

from flows.invoicing import issue
from flows.settlement import settle
from sadzba.common.terminal import log
from transforms.common.month import Month

_UNFINISHED = ["PENDING", "RUNNING", "CANCELLING"]
# A run that ended longer ago has been seen to by now, or its month would surprise everyone.
_MAX_AGE = timedelta(days=62)
_MESSAGE = "`sadzba serve` or its server stopped during this run."


def make_up_interrupted_runs(deployments: dict[str, UUID], data: str) -> None:
    """Schedule once more each interrupted run of these deployments, which are by flow name.

    Call it only while no other `serve` runs them. An interrupted `issue` is only named, since a
    person decides when invoices go out.
    """
    with get_client(sync_client=True) as client:
        for flow_name, deployment in deployments.items():
            for run in _list_interrupted(client, deployment):
                if flow_name != issue.name and run.parameters.get("data", data) == data:
                    _schedule_again(client, deployment, run, flow_name)
                elif run.state and not run.state.is_final():
                    log.warning(f"The run {run.name} was interrupted. Start it again to finish.")
                _mark_crashed(client, run)


def _list_interrupted(client: SyncPrefectClient, deployment: UUID) -> list[FlowRun]:
    """List the runs that never ended, or that lately crashed or were cancelled by a shutdown."""
    own = {"deployment_id": {"any_": [deployment]}}
    recent = {"start_time": {"after_": datetime.now(UTC) - _MAX_AGE}}
    ended = _read_runs(client, **own, **recent, state={"type": {"any_": ["CRASHED", "CANCELLED"]}})
    return _read_runs(client, **own, state={"type": {"any_": _UNFINISHED}}) + [
        run
        for run in ended
        if run.state and (run.state.is_crashed() or "shutting down" in (run.state.message or ""))
    ]


def _schedule_again(
    client: SyncPrefectClient, deployment: UUID, run: FlowRun, flow_name: str
) -> None:
    """Create a run with the same parameters, unless an earlier start has done so."""
    key, parameters = f"make-up-{run.id}", dict(run.parameters)
    if _read_runs(client, idempotency_key={"any_": [key]}):
        return
    if flow_name == settle.name and not parameters.get("month") and run.expected_start_time:
        parameters["month"] = str(Month.containing(run.expected_start_time) - 1)
    client.create_flow_run_from_deployment(
        deployment, parameters=parameters, idempotency_key=key, tags=["make-up"]
    )
    log.warning(f"The run {run.name} was interrupted, and is made up now.")


def _mark_crashed(client: SyncPrefectClient, run: FlowRun) -> None:
    """End a run that still shows as running, and its child runs."""
    for child in _read_runs(client, parent_flow_run_id={"any_": [run.id]}):
        _mark_crashed(client, child)
    if run.state and not run.state.is_final():
        client.set_flow_run_state(run.id, Crashed(message=_MESSAGE), force=True)


def _read_runs(client: SyncPrefectClient, **conditions: Any) -> list[FlowRun]:
    return client.read_flow_runs(
        flow_run_filter=FlowRunFilter.model_validate(conditions),
        sort=FlowRunSort.EXPECTED_START_TIME_ASC,
    )
