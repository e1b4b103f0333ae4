"""Runs a flow for a command, on whichever Prefect server there is."""

from collections.abc import Callable
from typing import Any

from flows.cli import process


def run_flow(name: str, check_input: Callable[[], object], **parameters: object) -> Any:
    """Run one of the public flows, and return its result.

    `check_input` runs before a server is started, so that bad input is refused without the wait.
    """
    process.silence_prefect_console()
    from flows.orchestration import runs
    from flows.orchestration.server import server_for_run
    from flows.tasks import get_result

    with server_for_run(check_input, may_exit=process.is_dedicated()):
        return get_result(getattr(runs, name)(**parameters, return_state=True))
