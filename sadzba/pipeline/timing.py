"""Logs what each stage produced, and how long it took."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import ParamSpec, TypeVar

from sadzba.common.terminal import log

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")

_inside_stage = ContextVar("inside_stage", default=False)


def stage(
    describe: Callable[[Result], str],
) -> Callable[[Callable[Parameters, Result]], Callable[Parameters, Result]]:
    """Decorate a function so that it logs a line such as "price: 51 lines in 0.16 s".

    `describe` words the function's result. A stage that runs inside another one logs nothing.
    """

    def decorate(function: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
        @wraps(function)
        def timed(*args: Parameters.args, **kwargs: Parameters.kwargs) -> Result:
            started = time.perf_counter()
            with without_stage_log():
                result = function(*args, **kwargs)
            if not _inside_stage.get():
                seconds = time.perf_counter() - started
                log.info(f"{stage_name(function)}: {describe(result)} in {seconds:.2f} s")
            return result

        return timed

    return decorate


@contextmanager
def without_stage_log() -> Iterator[None]:
    """Keep the stages that run inside the block from logging."""
    token = _inside_stage.set(True)
    try:
        yield
    finally:
        _inside_stage.reset(token)


def stage_name(function: Callable[..., object]) -> str:
    """Return the name that logs and Prefect show for a stage, such as "build spans"."""
    return function.__name__.strip("_").replace("_", " ")
