"""What the commands that share one PREFECT_HOME know of each other.

Each fact is a lock, as that ends with its process, however the process ends.
"""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from filelock import FileLock, Timeout
from prefect.settings import get_current_settings


def file_named(name: str) -> Path:
    home = _absolute(get_current_settings().home)
    home.mkdir(parents=True, exist_ok=True)
    return home / f"sadzba-{name}"


@cache
def _absolute(home: Path) -> Path:
    """Once, as `serve` may leave its working directory."""
    return home.absolute()


def turn_to(act: str) -> FileLock:
    """Waits while another command does the same."""
    return FileLock(file_named(f"{act}.lock"))


@contextmanager
def offering(url: str) -> Iterator[None]:
    """Lets other commands use the server of this `serve`."""
    file_named("serve.url").write_text(url)
    with turn_to("serve"):
        try:
            yield
        finally:
            file_named("serve.url").unlink(missing_ok=True)


def offered_url() -> str | None:
    try:
        turn_to("serve").acquire(blocking=False).lock.release()
    except Timeout:
        with suppress(FileNotFoundError):
            return file_named("serve.url").read_text() or None
    return None


@contextmanager
def claiming(name: str) -> Iterator[bool]:
    """Whether no other living command has claimed the name."""
    lock = turn_to(f"name-{hashlib.sha256(name.encode()).hexdigest()[:16]}")
    with suppress(Timeout):
        lock.acquire(blocking=False)
    try:
        yield lock.is_locked
    finally:
        lock.release()
