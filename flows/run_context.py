"""What every flow does before its own work: it labels its run, and checks where it will write."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

import flows.no_analytics  # noqa: F401

import xxhash
from prefect.client.orchestration import get_client
from prefect.runtime import flow_run

from flows import watchdog
from flows.tasks import logging_to_run
from sadzba.common.errors import InputError
from sadzba.common.locations import Location, parse_location
from sadzba.common.text import strip_accents
from sadzba.ledger.location import find_ledger
from sadzba.pipeline.run import Job

# Python's name for the folder that a process worker asks it for.
_WORKER_FOLDER = re.compile(r"tmp\w{8}prefect")


@contextmanager
def running_flow() -> Iterator[None]:
    """Send Sadzba's log to the flow run. Under `sadzba serve`, also end if the server is lost."""
    is_served = os.environ.get(watchdog.SERVED_VARIABLE) and not flow_run.parent_flow_run_id
    with logging_to_run(), watchdog.watching_server(may_exit=True) if is_served else nullcontext():
        yield


def build_job(
    data: str | Path,
    ledger: str | Path | None,
    estimate_gaps: bool = False,
    dask: str | None = None,
    dry_run: bool = False,
) -> Job:
    """Return the job that a flow's parameters describe."""
    folder = parse_location(data)
    path = find_ledger(folder, ledger)
    if not dry_run:
        check_durable(path, "ledger", "or set `ledger` in DATA's settings.toml")
    return Job(folder, path, estimate_gaps, dask, dry_run)


def check_durable(place: Location, parameter: str, other_fix: str = "") -> None:
    """Refuse to write in the temporary folder that a Prefect worker deletes after the run."""
    if isinstance(place, Path) and any(map(_WORKER_FOLDER.fullmatch, place.resolve().parts)):
        fixes = ", ".join(filter(None, [f"Give `{parameter}` an absolute path", other_fix]))
        raise InputError(
            f"{place.resolve()} is in the worker's temporary folder, which is deleted after the "
            f"run. Nothing was written. {fixes}."
        )


def name_portfolio(data: Location, ledger: Path | None = None) -> str:
    """Return a name such as "park-3fa2c1", which tells portfolios on one server apart."""
    words = re.findall(r"[a-z0-9]+", strip_accents(data.resolve().name).lower())
    digest = xxhash.xxh32_hexdigest(os.fsencode(str((ledger or data).resolve())))
    return "-".join([*words[:4], digest[:6]])


def tag_run(*tags: object) -> None:
    """Add tags, such as its month, to the current flow run."""
    with get_client(sync_client=True) as client:
        before = client.read_flow_run(flow_run.id).tags
        client.update_flow_run(flow_run.id, tags=sorted({*before, *map(str, tags)}))
