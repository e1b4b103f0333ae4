"""Makes each stage of a run a Prefect task."""

import logging
from collections.abc import Callable
from typing import Any
from uuid import UUID

from prefect import State, get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.runtime import flow_run, task_run

from flows.basics.errors import SadzbaError, in_words, may_pass
from flows.stages.stage import Stages, T, log

RETRY_SECONDS = [2.0, 10.0, 30.0]
# The server learns of task runs a little later. These are the ones to wait for before it stops.
started: list[UUID] = []


class TaskStages(Stages):
    def __init__(self) -> None:
        self.flow_run = {"id": str(flow_run.id), "name": str(flow_run.name)}

    def run(self, name: str, work: Callable[[], T], size: Callable[[T], str]) -> T:
        # Frames pass by closure, so Prefect has nothing to hash, search or store.
        results: list[T] = []

        @task(
            name=name,
            task_run_name=name,
            cache_policy=NO_CACHE,
            persist_result=False,
            retries=len(RETRY_SECONDS),
            retry_delay_seconds=RETRY_SECONDS,
            retry_condition_fn=_worth_retrying,
        )
        def stage() -> None:
            started.append(UUID(task_run.id))
            results.append(Stages.run(self, name, work, size))

        stage()
        return results[-1]

    def say(self, message: str) -> None:
        get_run_logger().info(message)
        super().say(message)


def _worth_retrying(_task: Any, _run: Any, state: State[Any]) -> bool:
    error = state.data if isinstance(state.data, BaseException) else None
    if error and may_pass(error):
        log.warning(f"{error}. Trying again.")
        return True
    return False


def _in_words(record: logging.LogRecord) -> bool:
    """A failure that has its own explanation needs no traceback in the run's log."""
    error = record.exc_info[1] if record.exc_info else None
    if isinstance(error, SadzbaError | OSError):
        record.msg, record.args, record.exc_info = in_words(error), None, None
    return True


for _name in ("prefect.flow_runs", "prefect.task_runs"):
    logging.getLogger(_name).addFilter(_in_words)
