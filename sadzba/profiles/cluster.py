"""Spreads the reading of profiles over Dask workers that see the profiles at the same path."""

import logging
import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from typing import Generic, TypeVar
from uuid import uuid4

from distributed import Client, Future, KilledWorker, LocalCluster

from sadzba.common.errors import SadzbaError
from sadzba.profiles.workers import Piece, Result, Shared, Workers, running_ahead

T = TypeVar("T")
_PIECES_PER_WORKER = 4
_PATIENCE_SECONDS = 30
# Workers quote a failed task's arguments and traceback. The run reports it in words instead.
_QUIET = logging.CRITICAL


class Cluster(Workers):
    def __init__(self, client: Client) -> None:
        self._client = client
        self.address = client.scheduler.address if client.scheduler else None
        self.pieces = _PIECES_PER_WORKER * max(len(client.nthreads()), 1)

    def map(
        self, work: Callable[[Piece, Shared], Result], pieces: Iterable[Piece], shared: Shared
    ) -> Iterator[Result]:
        # A task, not scattered data, so that Dask can make it again when its worker dies.
        common = self._client.submit(_unpacked, _Packed(shared), pure=False)
        started = (
            self._client.submit(
                _worked, work, _Packed(it), common, key=f"{work.__name__}-{uuid4()}"
            )
            for it in pieces
        )
        try:
            yield from map(self._result, running_ahead(started, self.pieces))
        except (KilledWorker, CancelledError, ImportError) as error:
            raise SadzbaError(
                f"The Dask cluster couldn't finish ({type(error).__name__}). "
                "Check that its scheduler "
                "lives, and that its workers have this Sadzba installed and 1 GB of memory each."
            ) from None

    def _result(self, future: "Future[Result]") -> Result:
        while True:
            try:
                result: Result = future.result(timeout=_PATIENCE_SECONDS)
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


def _worked(
    work: Callable[[Piece, Shared], Result], piece: _Packed[Piece], shared: Shared
) -> Result:
    return work(piece.value, shared)
