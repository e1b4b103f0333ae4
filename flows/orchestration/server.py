"""Finds the Prefect server to use, or starts one on 127.0.0.1."""

import os
import re
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
from filelock import FileLock, Timeout
from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import TaskRunFilter, TaskRunFilterId
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.settings import (
    PREFECT_API_REQUEST_TIMEOUT,
    PREFECT_API_URL,
    PREFECT_CLIENT_MAX_RETRIES,
    get_current_settings,
    temporary_settings,
)

from flows.basics.errors import SadzbaError
from flows.basics.terminal import log
from flows.recording import tasks

_START_SECONDS = 600
_RECORD_SECONDS = 120
_FOR_ONE_RUN = {
    "PREFECT_SERVER_UI_ENABLED": "false",
    "PREFECT_SERVER_SERVICES_SCHEDULER_ENABLED": "false",
    "PREFECT_SERVER_SERVICES_LATE_RUNS_ENABLED": "false",
}


@contextmanager
def server_for_run(check_input: Callable[[], object]) -> Iterator[None]:
    """The configured server; else that of a running `sadzba serve`; else one for this run."""
    if url := known_url():
        with temporary_settings({PREFECT_API_URL: url}):
            yield
        return
    check_input()
    log.info(
        "Starting Prefect's embedded server to record this run. That takes 10 to 30 s; --direct "
        "skips it."
    )
    with _own_server(_free_port(0), _FOR_ONE_RUN):
        try:
            yield
        finally:
            _await_records()


@contextmanager
def server_for_schedule(port: int | None) -> Iterator[str]:
    """The known server, or a new one with its UI, which other commands use while it lives."""
    if url := known_url():
        with temporary_settings({PREFECT_API_URL: url}):
            yield url
        return
    log.info("Starting Prefect's server and UI. That takes 10 to 30 s.")
    try:
        port = _free_port(4200 if port is None else port)
    except OSError:
        if port is not None:
            raise SadzbaError(f"Port {port} can't be used. Give another with --port.") from None
        port = _free_port(0)
    with _own_server(port, {}) as url, FileLock(_home() / "sadzba-serve.lock"):
        _url_file().write_text(url)
        try:
            yield url
        finally:
            _url_file().unlink(missing_ok=True)


def known_url() -> str | None:
    if url := get_current_settings().api.url:
        _check_reachable(url)
        return url
    # The lock tells a living `serve` from the file that a killed one left behind.
    try:
        FileLock(_home() / "sadzba-serve.lock").acquire(blocking=False).lock.release()
    except Timeout:
        with suppress(FileNotFoundError):
            return _url_file().read_text() or None
    return None


def _check_reachable(url: str) -> None:
    try:
        with (
            temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 0, PREFECT_API_REQUEST_TIMEOUT: 15}),
            get_client(sync_client=True) as client,
        ):
            client.read_flows(limit=1)
    # Whatever is at that address may fail the client in any way.
    except Exception as error:
        reason = str(error).splitlines()[0] if str(error) else type(error).__name__
        shown = re.sub(r"//[^/]*@", "//", f"{url} is unreachable ({reason})")
        raise SadzbaError(
            f"The Prefect server at {shown}. Start it, correct or unset PREFECT_API_URL, or run "
            "with --direct."
        ) from None


@contextmanager
def _own_server(port: int, settings: dict[str, str]) -> Iterator[str]:
    url, log_path = f"http://127.0.0.1:{port}/api", _home() / "sadzba-server.log"
    environment = os.environ | settings | {"PREFECT_API_URL": url, "PREFECT_UI_API_URL": url}
    command = [sys.executable, "-P", "-m", "flows.orchestration.server_process", str(port)]
    with log_path.open("w") as output:
        # In a session of its own, it outlives Ctrl-C long enough to record how the run ended.
        process = None
        try:
            # Two first starts in one home would both create its database.
            with FileLock(_home() / "sadzba-start.lock"):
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


def _await_records() -> None:
    """Task runs reach the server as events, and would be lost if it stopped now."""
    EventsWorker.drain_all()
    APILogWorker.drain_all()
    ids = list(set(tasks.finished))
    deadline = time.monotonic() + _RECORD_SECONDS
    with get_client(sync_client=True) as client:
        while ids and time.monotonic() < deadline:
            runs = client.read_task_runs(
                task_run_filter=TaskRunFilter(id=TaskRunFilterId(any_=ids[:200]))
            )
            done = {run.id for run in runs if run.state and run.state.is_final()}
            ids = [it for it in ids if it not in done]
            time.sleep(0 if done else 0.1)
    if ids:
        log.warning(f"Prefect has not recorded {len(ids)} task runs. The ledger is not affected.")


def _free_port(port: int) -> int:
    with socket.create_server(("127.0.0.1", port)) as probe:
        return int(probe.getsockname()[1])


def _home() -> Path:
    home = get_current_settings().home
    home.mkdir(parents=True, exist_ok=True)
    return home


def _url_file() -> Path:
    return _home() / "sadzba-serve.url"
