"""Spreads the reading of profiles over Dask workers, which must see them at the same path."""

import logging
import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from typing import Generic, TypeVar
from uuid import uuid4

from distributed import Client, Future, KilledWorker, LocalCluster

from sadzba.common.errors import SadzbaError
from sadzba.profiles.workers import PieceT, ResultT, SharedT, Workers, prefetch

T = TypeVar("T")
_PIECES_PER_WORKER = 4
_WAIT_SECONDS = 30
# Workers log a failed task's arguments and traceback. The run reports the failure in words instead.
_WORKER_LOG_LEVEL = logging.CRITICAL


class DaskWorkers(Workers):
    """Runs work on the workers of a Dask cluster."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self.address = client.scheduler.address if client.scheduler else None
        self.min_pieces = _PIECES_PER_WORKER * max(len(client.nthreads()), 1)

    def map(
        self, work: Callable[[PieceT, SharedT], ResultT], pieces: Iterable[PieceT], shared: SharedT
    ) -> Iterator[ResultT]:
        """Yield `work(piece, shared)` for each piece, in order. `shared` is uploaded only once."""
        # A task, not scattered data, so that Dask can compute it again when its worker dies.
        shared_future = self._client.submit(_unwrap, _Opaque(shared), pure=False)
        futures = (
            self._client.submit(
                _run_piece, work, _Opaque(piece), shared_future, key=f"{work.__name__}-{uuid4()}"
            )
            for piece in pieces
        )
        try:
            yield from map(self._wait_for_result, prefetch(futures, self.min_pieces))
        except (KilledWorker, CancelledError, ImportError) as error:
            raise SadzbaError(
                f"The Dask cluster couldn't finish ({type(error).__name__}). Check that its "
                "scheduler is running, and that its workers have this Sadzba installed and 1 GB of "
                "memory each."
            ) from None

    def _wait_for_result(self, future: "Future[ResultT]") -> ResultT:
        """Return a task's result, waiting for as long as the cluster has a worker."""
        while True:
            try:
                result: ResultT = future.result(timeout=_WAIT_SECONDS)
            except TimeoutError:
                if future.status == "error":  # The task itself raised the TimeoutError.
                    raise
                self._wait_for_worker()
            else:
                return result

    def _wait_for_worker(self) -> None:
        """Wait a short while for the cluster to have a worker, and raise if it gets none."""
        try:
            self._client.wait_for_workers(1, timeout=_WAIT_SECONDS)
        except TimeoutError:
            raise SadzbaError(
                f"The Dask scheduler at {self.address} has no workers. Start some."
            ) from None


@contextmanager
def connect_to_cluster(address: str) -> Iterator[DaskWorkers]:
    """Yield the workers of the Dask scheduler at `address`.

    The address "local" starts two workers on this machine, and stops them afterwards.
    """
    with ExitStack() as stack:
        if address == "local":
            threads = max((os.cpu_count() or 2) // 2, 1)
            local = LocalCluster(
                n_workers=2,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
                silence_logs=_WORKER_LOG_LEVEL,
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
        yield DaskWorkers(client)


class _Opaque(Generic[T]):
    """A wrapper that keeps Dask from taking a dataclass apart in search of futures."""

    def __init__(self, value: T) -> None:
        self.value = value


def _unwrap(wrapped: _Opaque[T]) -> T:
    return wrapped.value


def _run_piece(
    work: Callable[[PieceT, SharedT], ResultT], piece: _Opaque[PieceT], shared: SharedT
) -> ResultT:
    return work(piece.value, shared)
