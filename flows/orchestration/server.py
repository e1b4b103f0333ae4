"""Finds the Prefect server to use, or starts one on 127.0.0.1."""

import os
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import flows.no_analytics  # noqa: F401

import httpx
from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import TaskRunFilter, TaskRunFilterId
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.settings import (
    PREFECT_API_URL,
    get_current_settings,
    temporary_settings,
)

from flows import tasks
from flows.orchestration import locks
from flows.watchdog import find_server_fault, watching_server, without_password
from sadzba.common.errors import SadzbaError
from sadzba.common.proxies import bypass_proxy
from sadzba.common.terminal import log

_START_SECONDS = 600
_RECORD_SECONDS = 120
_FOR_ONE_RUN = {
    "PREFECT_SERVER_UI_ENABLED": "false",
    "PREFECT_SERVER_SERVICES_SCHEDULER_ENABLED": "false",
    "PREFECT_SERVER_SERVICES_LATE_RUNS_ENABLED": "false",
}


@contextmanager
def server_for_run(check_input: Callable[[], object], may_exit: bool) -> Iterator[None]:
    """Use the configured server, or that of a running `sadzba serve`, or else start one.

    `check_input` runs before a server is started, so that bad input is refused without the wait.
    `may_exit` says whether the process may be ended if the server dies.
    """
    if url := find_server_url():
        with temporary_settings({PREFECT_API_URL: url}), watching_server(may_exit):
            try:
                yield
            finally:
                _send_events_and_logs()
        return
    check_input()
    log.info(
        "Starting Prefect's embedded server to record this run. That takes 10 to 30 s; --direct "
        "skips it."
    )
    with _start_server(_free_port(0), _FOR_ONE_RUN), watching_server(may_exit):
        try:
            yield
        finally:
            _await_records()


@contextmanager
def server_for_schedule(port: int | None) -> Iterator[str]:
    """Yield the known server's URL, or start one with its UI and share it with other commands."""
    with ExitStack() as stack:
        # Of two that start together, the second must find the first one's server.
        with locks.named_lock("choose"):
            if url := find_server_url():
                stack.enter_context(temporary_settings({PREFECT_API_URL: url}))
                if url == locks.find_shared_server():
                    log.info("Using the server of another `sadzba serve`, for as long as it runs.")
            else:
                log.info("Starting Prefect's server and UI. That takes 10 to 30 s.")
                url = stack.enter_context(_start_server(_port_for_ui(port), {}))
                stack.enter_context(locks.sharing_server(url))
        yield url


def find_server_url() -> str | None:
    """Return the URL of the configured server or of a running `sadzba serve`'s, if any."""
    bypass_proxy()
    if url := get_current_settings().api.url:
        _check_reachable(url)
        return url
    return locks.find_shared_server()


def _check_reachable(url: str) -> None:
    if reason := find_server_fault():
        shown = without_password(f"{url} is unreachable ({reason})")
        raise SadzbaError(
            f"The Prefect server at {shown}. Start it, correct or unset PREFECT_API_URL, or run "
            "with --direct."
        )


@contextmanager
def _start_server(port: int, settings: dict[str, str]) -> Iterator[str]:
    """Run a Prefect server as a child process, yield its URL, and stop it on exit."""
    url, log_path = f"http://127.0.0.1:{port}/api", locks.home_file("server.log")
    environment = os.environ | settings | {"PREFECT_API_URL": url, "PREFECT_UI_API_URL": url}
    command = [sys.executable, "-P", "-m", "flows.orchestration.server_process", str(port)]
    with log_path.open("w") as output:
        # In a session of its own, it outlives Ctrl-C long enough to record how the run ended.
        process = None
        try:
            # Two first starts in one home would both create its database.
            with locks.named_lock("start"):
                process = subprocess.Popen(
                    command,
                    env=environment,
                    stdin=subprocess.PIPE,
                    stdout=output,
                    stderr=output,
                    start_new_session=True,
                )
                _await_start(process, url, log_path)
            with temporary_settings({PREFECT_API_URL: url}):
                yield url
        finally:
            if process:
                _stop(process)


def _await_start(process: subprocess.Popen[bytes], url: str, log_path: Path) -> None:
    deadline = time.monotonic() + _START_SECONDS
    with httpx.Client(trust_env=False) as client:
        while process.poll() is None and time.monotonic() < deadline:
            with suppress(httpx.HTTPError):
                if client.get(f"{url}/health").is_success:
                    return
            time.sleep(0.1)
    raise SadzbaError(
        f"Prefect's server didn't start; {log_path} says why. --direct runs without it."
    )


def _stop(process: subprocess.Popen[bytes]) -> None:
    try:
        process.communicate(timeout=20)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


def _send_events_and_logs() -> None:
    """Deliver what Prefect has queued. It would do that at exit, where nothing watches it."""
    # Where an event loop is running, as in a notebook, these would only give coroutines.
    with ThreadPoolExecutor(1) as outside_any_loop:
        for worker in (EventsWorker, APILogWorker):
            outside_any_loop.submit(worker.drain_all).result()


def _await_records() -> None:
    """Wait until the server has recorded our task runs, which reach it later, as events."""
    _send_events_and_logs()
    ids = list(set(tasks.finished_task_runs))
    deadline = time.monotonic() + _RECORD_SECONDS
    with get_client(sync_client=True) as client:
        while ids and time.monotonic() < deadline:
            runs = client.read_task_runs(
                task_run_filter=TaskRunFilter(id=TaskRunFilterId(any_=ids[:200]))
            )
            done = {run.id for run in runs if run.state and run.state.is_final()}
            ids = [run_id for run_id in ids if run_id not in done]
            time.sleep(0 if done else 0.1)
    if ids:
        log.warning(f"Prefect has not recorded {len(ids)} task runs. The ledger is not affected.")


def _free_port(port: int) -> int:
    with socket.create_server(("127.0.0.1", port)) as probe:
        return int(probe.getsockname()[1])


def _port_for_ui(port: int | None) -> int:
    try:
        return _free_port(4200 if port is None else port)
    except (OSError, OverflowError):
        if port is not None:
            raise SadzbaError(f"Port {port} can't be used. Give another with --port.") from None
        return _free_port(0)
