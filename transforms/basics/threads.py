"""A step on a few hundred thousand rows keeps only one core busy, so several are run at once."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import polars as pl

T = TypeVar("T")


def side_by_side(*steps: Callable[[], T]) -> list[T]:
    """The results in order, or the first step's error."""
    with ThreadPoolExecutor(pl.thread_pool_size()) as pool:
        return list(pool.map(lambda step: step(), steps))
