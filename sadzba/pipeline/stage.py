"""What makes a function a stage: it logs what it made, and how long that took."""

import time
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

from sadzba.common.terminal import log

P = ParamSpec("P")
T = TypeVar("T")


def stage(size: Callable[[T], str]) -> Callable[[Callable[P, T]], Callable[P, T]]:
    def logged(work: Callable[P, T]) -> Callable[P, T]:
        @wraps(work)
        def timed(*arguments: P.args, **named: P.kwargs) -> T:
            started = time.perf_counter()
            result = work(*arguments, **named)
            log.info(f"{name_of(work)}: {size(result)} in {time.perf_counter() - started:.2f} s")
            return result

        return timed

    return logged


def name_of(work: Callable[..., object]) -> str:
    return work.__name__.strip("_").replace("_", " ")
