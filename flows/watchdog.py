"""Ends a process whose Prefect server has died.

Prefect's client would retry for minutes, and then wait at exit for events that it can't deliver.
Ending abruptly is safe, because every write of Sadzba's is whole or absent.
"""

import os
import re
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import copy_context
from typing import NoReturn

import flows.no_analytics  # noqa: F401

from prefect.client.orchestration import get_client
from prefect.settings import (
    PREFECT_API_REQUEST_TIMEOUT,
    PREFECT_CLIENT_MAX_RETRIES,
    get_current_settings,
    temporary_settings,
)

from sadzba.common.errors import EXIT_FAILED, SadzbaError
from transforms.common.month import Month

SERVED_VARIABLE = "SADZBA_SERVED"
"""Set in the environment of the runs that `sadzba serve` starts."""
_SILENT_SECONDS = 20

settled_months: list[Month] = []
"""The months that this process has settled while it was watched."""


class ServerLostError(SadzbaError):
    """The Prefect server stopped answering during a run."""


@contextmanager
def watching_server(may_exit: bool, consequence: str | None = None) -> Iterator[None]:
    """Watch the current server while the block runs.

    Args:
        may_exit: Whether the process is ours to end, once the server has been silent for 20 s.
            Another program's is not: it gets a `ServerLostError` when Prefect's client gives up.
        consequence: What the message says after the cause. By default, which months are settled.
    """
    url, done = get_current_settings().api.url or "", threading.Event()
    last_answer = time.monotonic()
    settled_months.clear()

    def give_up() -> NoReturn:
        cause = f"Prefect's server at {without_password(url)} has stopped answering"
        message = f"{cause}. {consequence or _describe_progress()}"
        if not may_exit:
            raise ServerLostError(message) from None
        print(f"sadzba: {message}", file=sys.stderr, flush=True)
        os._exit(EXIT_FAILED)

    def probe() -> None:
        nonlocal last_answer
        while not done.wait(2):
            if not find_server_fault():
                last_answer = time.monotonic()

    def watch() -> None:
        silent_seconds = 0
        # Counted in ticks, so that a machine that was suspended doesn't blame the server.
        while not done.wait(1):
            silent_seconds = min(silent_seconds + 1, int(time.monotonic() - last_answer))
            if silent_seconds >= _SILENT_SECONDS:
                give_up()

    for target in (probe, watch) if may_exit else ():
        threading.Thread(target=copy_context().run, args=[target], daemon=True).start()
    try:
        yield
    except Exception:
        if find_server_fault():
            give_up()
        raise
    finally:
        done.set()


def find_server_fault() -> str | None:
    """Ask the current server once, and return why it didn't answer, or None if it did."""
    try:
        with (
            temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 0, PREFECT_API_REQUEST_TIMEOUT: 15}),
            get_client(sync_client=True) as client,
        ):
            client.hello()
    # Whatever is at that address may fail the client in any way.
    except Exception as error:
        return str(error).partition("\n")[0] or type(error).__name__
    return None


def without_password(text: str) -> str:
    """Remove the user name and password from any URL in the text."""
    return re.sub(r"//[^/]*@", "//", text)


def _describe_progress() -> str:
    months = ", ".join(map(str, settled_months)) or "no month"
    return (
        f"This run has settled {months}, and nothing is half written. Run the command again to "
        "finish; --direct needs no server."
    )
