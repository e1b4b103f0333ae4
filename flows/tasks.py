"""Makes each stage of a run a Prefect task."""

import logging
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from typing import Any, Generic
from uuid import UUID

from attrs import define
from prefect import State, get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas import TaskRun
from prefect.exceptions import MissingContextError

from sadzba.common.errors import SadzbaError, describe_error, is_transient
from sadzba.common.terminal import log
from sadzba.pipeline.stage import T, name_of

RETRY_SECONDS = [2.0, 10.0, 30.0]
# The server learns of task runs a little later. These are the ones to wait for before it stops.
finished: list[UUID] = []


@define(frozen=True)
class Made(Generic[T]):
    """A task's result, closed to Prefect, which would draw an edge for each part that is shared."""

    value: T


def as_task(work: Callable[..., T]) -> Callable[..., Made[T]]:
    """Its result is neither hashed nor stored. Prefect knows it again by its identity alone."""

    @wraps(work)
    def closed(*arguments: object) -> Made[T]:
        return Made(work(*(it.value if isinstance(it, Made) else it for it in arguments)))

    return task(
        name=name_of(work),
        task_run_name=name_of(work),
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=len(RETRY_SECONDS),
        retry_delay_seconds=RETRY_SECONDS,
        retry_condition_fn=_worth_retrying,
        on_completion=[_note],
        on_failure=[_note],
    )(closed)


def result_of(state: State[Any]) -> Any:
    """In a notebook an event loop is running, and there `result` would give a coroutine."""
    return state.result(_sync=True)  # type: ignore[call-overload]


def _note(_task: Any, run: TaskRun, _state: State[Any]) -> None:
    finished.append(run.id)


def _worth_retrying(_task: Any, _run: Any, state: State[Any]) -> bool:
    error = state.data if isinstance(state.data, BaseException) else None
    if error and is_transient(error):
        log.warning(f"{error}. Trying again.")
        return True
    return False


def _in_words(record: logging.LogRecord) -> bool:
    """A failure that has its own explanation needs no traceback in the run's log."""
    error = record.exc_info[1] if record.exc_info else None
    if isinstance(error, SadzbaError | OSError):
        record.msg, record.args, record.exc_info = describe_error(error), None, None
    return True


def _not_of_the_hook(record: logging.LogRecord) -> bool:
    """Prefect would spend two lines of each task's log on it."""
    return repr(_note.__name__) not in str(record.msg)


def _copied_to_run(record: logging.LogRecord) -> bool:
    with suppress(MissingContextError):
        get_run_logger().log(record.levelno, record.getMessage())
    return True


# All that a stage tells the terminal is in the run's log too, once.
log.setLevel(logging.INFO)
log.addFilter(_copied_to_run)
log.addHandler(logging.NullHandler())
log.propagate = False
for _name in ("prefect.flow_runs", "prefect.task_runs"):
    logging.getLogger(_name).addFilter(_in_words)
logging.getLogger("prefect.task_runs").addFilter(_not_of_the_hook)
