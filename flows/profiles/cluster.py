"""Spreads the first pass over Dask workers that see the profiles at the same path."""

import logging
import os
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from typing import Generic, TypeVar

import polars as pl
from distributed import Client, Future, KilledWorker, LocalCluster

from flows.basics.errors import SadzbaError
from flows.profiles.catalogue import Catalogue
from flows.profiles.measuring import Workers, sum_shard
from flows.profiles.shards import SHARD_ROWS, Shard, shards_of
from transforms.basics.month import Month
from transforms.metering.placement import Placement

T = TypeVar("T")
_SHARDS_PER_WORKER = 4
_PATIENCE_SECONDS = 30
# Workers quote a failed task's arguments and traceback. The run reports it in words instead.
_QUIET = logging.CRITICAL


class Cluster(Workers):
    def __init__(self, client: Client) -> None:
        self._client = client
        self.address = client.scheduler.address if client.scheduler else None

    def shards(self, profiles: Catalogue, month: Month) -> list[Shard]:
        files = profiles.touching(month)
        rows = sum(group.rows for file in files for group in file.footer.row_groups)
        wanted = _SHARDS_PER_WORKER * max(len(self._client.nthreads()), 1)
        return shards_of(files, month, min(SHARD_ROWS, rows // wanted + 1))

    def sums(
        self, shards: list[Shard], placement: Placement
    ) -> Iterator[tuple[Shard, pl.DataFrame]]:
        # A task, not scattered data, so that Dask can make it again when its worker dies.
        shared = self._client.submit(_unpacked, _Packed(placement), pure=False)
        futures = [
            self._client.submit(_sum_packed, _Packed(it), shared, pure=False) for it in shards
        ]
        try:
            for shard in shards:
                yield shard, self._result(futures[0])
                del futures[0]
        except (KilledWorker, CancelledError, ImportError) as error:
            raise SadzbaError(
                f"The Dask cluster couldn't finish ({type(error).__name__}). "
                "Check that its scheduler "
                "lives, and that its workers have this Sadzba installed and 1 GB of memory each."
            ) from None

    def _result(self, future: "Future[pl.DataFrame]") -> pl.DataFrame:
        while True:
            try:
                result: pl.DataFrame = future.result(timeout=_PATIENCE_SECONDS)
            except TimeoutError:
                if future.status == "error":
                    raise
                self._await_worker()
            else:
                return result

    def _await_worker(self) -> None:
        try:
            self._client.wait_for_workers(1, timeout=_PATIENCE_SECONDS)
        except TimeoutError:
            raise SadzbaError(
                f"The Dask scheduler at {self.address} has no workers. Start some."
            ) from None


@contextmanager
def cluster_at(address: str) -> Iterator[Cluster]:
    """`local` starts two workers on this machine, and stops them afterwards."""
    with ExitStack() as stack:
        if address == "local":
            threads = max((os.cpu_count() or 2) // 2, 1)
            local = LocalCluster(
                n_workers=2,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
                silence_logs=_QUIET,
                env={"POLARS_MAX_THREADS": str(threads)},
            )
            address = stack.enter_context(local).scheduler_address
        try:
            client = stack.enter_context(Client(address, timeout=10, set_as_default=False))
        except (OSError, ValueError):
            raise SadzbaError(
                f"No Dask scheduler answers at {address}. Give its address as tcp://HOST:8786, or "
                "use --dask local."
            ) from None
        yield Cluster(client)


class _Packed(Generic[T]):
    """Keeps Dask from taking a dataclass apart in search of futures."""

    def __init__(self, value: T) -> None:
        self.value = value


def _unpacked(packed: _Packed[T]) -> T:
    return packed.value


def _sum_packed(shard: _Packed[Shard], placement: Placement) -> pl.DataFrame:
    return sum_shard(shard.value, placement)
