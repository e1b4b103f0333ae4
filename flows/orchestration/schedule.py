"""`sadzba serve`: the deployments, and the process that runs them."""

import os
from typing import Any, cast

import prefect
from prefect.deployments.runner import RunnerDeployment
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from flows.basics.errors import InputError
from flows.basics.terminal import log
from flows.orchestration.server import server_for_schedule
from flows.settlement import backfill, settle
from flows.stages.run import Job
from schemas.names import TIME_ZONE


def serve(job: Job, cron: str, name: str, port: int | None) -> None:
    """Runs until Ctrl-C or SIGTERM."""
    try:
        schedule = Cron(cron, timezone=TIME_ZONE)
    except ValueError:
        raise InputError(
            f"--cron: '{cron}' is no cron expression. Write it as '0 6 10 * *'."
        ) from None
    shared: dict[str, Any] = {
        "name": name,
        "entrypoint_type": EntrypointType.MODULE_PATH,
        "parameters": {
            "data": str(job.data.absolute()),
            "ledger": str(job.ledger.absolute()),
            "estimate_gaps": job.estimate_gaps,
            "dask": job.dask,
        },
    }
    deployments = [
        settle.to_deployment(schedule=schedule, **shared),
        backfill.to_deployment(**shared),
    ]
    # Each run is a new Python, which must find our packages and not folders of the same name here.
    os.environ["PYTHONSAFEPATH"] = "1"
    with server_for_schedule(port) as url:
        log.info(
            f"Serving {settle.name}/{name} at '{cron}' ({TIME_ZONE}), "
            f"and {backfill.name}/{name} on "
            f"request.\nPrefect: {url.removesuffix('/api')}\nCtrl-C stops."
        )
        # Left unpaused, a run that falls due while this is down is made up on the next start.
        prefect.serve(
            *cast(list[RunnerDeployment], deployments),
            pause_on_shutdown=False,
            print_starting_message=False,
            limit=1,
        )
