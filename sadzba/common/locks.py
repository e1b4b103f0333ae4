"""File locks, which the system releases however their process ends."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from sadzba.common.errors import SadzbaError
from sadzba.common.terminal import log


class LockError(SadzbaError):
    """A lock's file can't be created or locked."""


@contextmanager
def holding_lock(path: Path, other_run: str) -> Iterator[None]:
    """Hold a lock. If that means waiting, say so: `other_run` is what the other run is doing."""
    lock = FileLock(path)
    try:
        try:
            lock.acquire(blocking=False)
        except Timeout:
            log.info(f"Another run is {other_run}. Waiting for it ({path.absolute()}).")
            lock.acquire()
    except (OSError, NotImplementedError) as error:
        raise LockError(
            f"{path.absolute()}: it can't be locked ({getattr(error, 'strerror', None) or error}). "
            "Check that you may write there, and that its file system supports locks."
        ) from None
    try:
        yield
    finally:
        lock.release()
