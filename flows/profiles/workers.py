"""Chooses where the profiles are read: here, or on a Dask cluster."""

from collections.abc import Iterator
from contextlib import contextmanager

from flows.basics.errors import SadzbaError
from flows.profiles.measuring import Workers


@contextmanager
def workers_at(dask: str | None) -> Iterator[Workers]:
    if not dask:
        yield Workers()
        return
    try:
        from flows.profiles.cluster import cluster_at
    except ModuleNotFoundError:
        raise SadzbaError(
            '--dask needs the extra `dask`. In the clone, run: pip install -e ".[dask]"'
        ) from None
    with cluster_at(dask) as cluster:
        yield cluster
