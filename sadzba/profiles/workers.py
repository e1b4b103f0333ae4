"""Where the profiles are read: on this machine, or on a Dask cluster."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import islice
from typing import TypeVar

import polars as pl

from sadzba.common.errors import SadzbaError

Piece = TypeVar("Piece")
Shared = TypeVar("Shared")
Result = TypeVar("Result")

# Files in time order meet every point in turn. Polars sets aside the rows of the groups that its
# table can't hold, which triples the memory. It is set here to reach Dask's workers too.
os.environ.setdefault("POLARS_MAX_HOT_TABLE_SIZE", str(2**19))
pl.Config.reload_env_vars()


class Workers:
    """This machine. A Dask cluster is a subclass."""

    address: str | None = None
    pieces = 1
    """Into how many pieces, at least, work should be cut."""

    def map(
        self, work: Callable[[Piece, Shared], Result], pieces: Iterable[Piece], shared: Shared
    ) -> Iterator[Result]:
        """The results in order. Only a few are ever waiting, so that memory stays bounded."""
        # Polars fills the cores by itself; a second query covers the first one's start and end.
        with ThreadPoolExecutor(2) as pool:
            started = (pool.submit(work, piece, shared) for piece in pieces)
            yield from (it.result() for it in running_ahead(started, 2))


def running_ahead(started: Iterator[Piece], count: int) -> Iterator[Piece]:
    """Hands each on only when `count` more have been started."""
    running = deque(islice(started, count))
    while running:
        running.extend(islice(started, 1))
        yield running.popleft()


@contextmanager
def workers_at(dask: str | None) -> Iterator[Workers]:
    if not dask:
        yield Workers()
        return
    try:
        from sadzba.profiles.cluster import cluster_at
    except ModuleNotFoundError:
        raise SadzbaError(
            '--dask needs the extra `dask`. In the clone, run: pip install -e ".[dask]"'
        ) from None
    with cluster_at(dask) as cluster:
        yield cluster
