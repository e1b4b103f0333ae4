"""Runs the pipeline's stages as Prefect tasks, and sends their log to the flow run."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import wraps
from typing import Any, Generic, TypeVar
from uuid import UUID

import flows.no_analytics  # noqa: F401

from prefect import State, get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas import TaskRun
from prefect.exceptions import MissingContextError

from sadzba.common.errors import SadzbaError, describe_error, is_transient
from sadzba.common.terminal import log, restoring_logger
from sadzba.pipeline.timing import stage_name

Value = TypeVar("Value")

RETRY_SECONDS = [2.0, 10.0, 30.0]
finished_task_runs: list[UUID] = []
"""The server records a task run a little after it ends, and must not stop before it has these."""


class TaskResult(Generic[Value]):
    """A stage's result, wrapped so that Prefect doesn't look inside it.

    Prefect searches every dataclass and list that a task gets. That would take long for 100,000
    files, and would draw an edge between any two tasks whose results share a part.
    """

    def __init__(self, value: Value) -> None:
        self.value = value


class TooManyHeldError(SadzbaError):
    """Fails a run that did all its work. `get_result` still returns what it did."""

    def __init__(self, message: str, result: object = None) -> None:
        super().__init__(message)
        self.result = result


def as_task(stage: Callable[..., Value]) -> Callable[..., TaskResult[Value]]:
    """Make a stage a Prefect task that retries transient I/O errors, and stores no result."""

    @wraps(stage)
    def run_stage(*arguments: object) -> TaskResult[Value]:
        return TaskResult(stage(*map(_unwrap, arguments)))

    return task(
        name=stage_name(stage),
        task_run_name=stage_name(stage),
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=len(RETRY_SECONDS),
        retry_delay_seconds=RETRY_SECONDS,
        retry_condition_fn=_should_retry,
        on_completion=[_note_finished],
        on_failure=[_note_finished],
    )(run_stage)


def get_result(state: State[Any]) -> Any:
    """Return a finished run's result, or raise its error, even inside a notebook's event loop."""
    try:
        return state.result(_sync=True)  # type: ignore[call-overload]
    except TooManyHeldError as error:
        return error.result


@contextmanager
def logging_to_run() -> Iterator[None]:
    """Copy Sadzba's log into the current flow run's, with no tracebacks of known errors."""
    flow_log, task_log = map(logging.getLogger, ("prefect.flow_runs", "prefect.task_runs"))
    with restoring_logger(log), restoring_logger(task_log):
        log.setLevel(logging.INFO)
        log.addFilter(_copy_to_run)
        log.addHandler(logging.NullHandler())
        log.propagate = False
        task_log.addFilter(_drop_traceback)
        task_log.addFilter(_is_not_about_hook)
        # This one stays, because Prefect logs a flow's failure after the flow's body has ended.
        flow_log.addFilter(_drop_traceback)
        yield


def _unwrap(argument: object) -> object:
    return argument.value if isinstance(argument, TaskResult) else argument


def _note_finished(_task: Any, run: TaskRun, _state: State[Any]) -> None:
    finished_task_runs.append(run.id)


def _should_retry(_task: Any, _run: Any, state: State[Any]) -> bool:
    if isinstance(state.data, BaseException) and is_transient(state.data):
        log.warning(f"{state.data}. Trying again.")
        return True
    return False


def _drop_traceback(record: logging.LogRecord) -> bool:
    """Replace the traceback of an error that explains itself with its message."""
    error = record.exc_info[1] if record.exc_info else None
    if isinstance(error, SadzbaError | OSError):
        record.msg, record.args, record.exc_info = describe_error(error), None, None
    return True


def _is_not_about_hook(record: logging.LogRecord) -> bool:
    """Drop the two lines that Prefect would log about our hook in every task."""
    return repr(_note_finished.__name__) not in str(record.msg)


def _copy_to_run(record: logging.LogRecord) -> bool:
    with suppress(MissingContextError):
        get_run_logger().log(record.levelno, record.getMessage())
    return True
