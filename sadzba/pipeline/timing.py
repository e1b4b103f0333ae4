"""Logs what each stage produced, and how long it took."""

import time
from collections.abc import Callable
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
            started, token = time.perf_counter(), _inside_stage.set(True)
            try:
                result = function(*args, **kwargs)
            finally:
                _inside_stage.reset(token)
            if not _inside_stage.get():
                seconds = time.perf_counter() - started
                log.info(f"{stage_name(function)}: {describe(result)} in {seconds:.2f} s")
            return result

        return timed

    return decorate


def stage_name(function: Callable[..., object]) -> str:
    """Return the name that logs and Prefect show for a stage, such as "build spans"."""
    return function.__name__.strip("_").replace("_", " ")
