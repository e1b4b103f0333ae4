"""Runs pieces of work on this machine's threads, or on a Dask cluster."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import islice
from typing import TypeVar

import polars as pl

from sadzba.common.errors import SadzbaError

PieceT = TypeVar("PieceT")
SharedT = TypeVar("SharedT")
ResultT = TypeVar("ResultT")
FutureT = TypeVar("FutureT")

# A file in time order cycles through all the points, so a group-by has many groups open at once.
# Polars buffers the rows of the groups that don't fit in its hot table, which triples the memory.
# The size is set in this module so that it reaches Dask's workers too.
os.environ.setdefault("POLARS_MAX_HOT_TABLE_SIZE", str(2**19))
pl.Config.reload_env_vars()


class Workers:
    """Runs work on this machine. The subclass `DaskWorkers` runs it on a cluster."""

    address: str | None = None
    """The address of the Dask scheduler, if there is one."""
    min_pieces = 1
    """The fewest pieces that work should be cut into, to keep all workers busy."""

    def map(
        self, work: Callable[[PieceT, SharedT], ResultT], pieces: Iterable[PieceT], shared: SharedT
    ) -> Iterator[ResultT]:
        """Yield `work(piece, shared)` for each piece, in order.

        Only a few results are ever waiting, so memory stays bounded.
        """
        # Polars fills the cores by itself. A second query uses them while the first starts or ends.
        with ThreadPoolExecutor(2) as pool:
            futures = (pool.submit(work, piece, shared) for piece in pieces)
            yield from (future.result() for future in prefetch(futures, 2))


def prefetch(futures: Iterator[FutureT], count: int) -> Iterator[FutureT]:
    """Yield each future of a lazy iterator only after `count` later ones have been started."""
    running = deque(islice(futures, count))
    while running:
        running.extend(islice(futures, 1))
        yield running.popleft()


@contextmanager
def open_workers(dask: str | None) -> Iterator[Workers]:
    """Yield the Dask cluster at the address `dask`, or this machine if there is no address."""
    if not dask:
        yield Workers()
        return
    try:
        from sadzba.profiles.cluster import connect_to_cluster
    except ModuleNotFoundError:
        raise SadzbaError(
            '--dask needs the extra `dask`. In the clone, run: pip install -e ".[dask]"'
        ) from None
    with connect_to_cluster(dask) as cluster:
        yield cluster
