"""How the commands that share one PREFECT_HOME learn of each other.

They use file locks, because the system releases a lock however its process ends.
"""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import flows.no_analytics  # noqa: F401

from filelock import FileLock, Timeout
from prefect.settings import get_current_settings


def home_file(name: str) -> Path:
    """Return the path of one of Sadzba's own files in PREFECT_HOME."""
    home = _absolute(get_current_settings().home)
    home.mkdir(parents=True, exist_ok=True)
    return home / f"sadzba-{name}"


def named_lock(name: str) -> FileLock:
    """Return a lock that one command at a time can take."""
    return FileLock(home_file(f"{name}.lock"))


@contextmanager
def sharing_server(url: str) -> Iterator[None]:
    """Let other commands find and use the server of this `sadzba serve`."""
    home_file("serve.url").write_text(url)
    with named_lock("serve"):
        try:
            yield
        finally:
            home_file("serve.url").unlink(missing_ok=True)


def find_shared_server() -> str | None:
    """Return the URL of a running `sadzba serve`'s server, or None."""
    try:
        named_lock("serve").acquire(blocking=False).lock.release()
    except Timeout:
        with suppress(FileNotFoundError):
            return home_file("serve.url").read_text() or None
    return None


@contextmanager
def claiming_name(name: str) -> Iterator[bool]:
    """Try to claim a name without waiting. Yield false if another running command has it."""
    lock = named_lock(f"name-{hashlib.sha256(name.encode()).hexdigest()[:16]}")
    with suppress(Timeout):
        lock.acquire(blocking=False)
    try:
        yield lock.is_locked
    finally:
        lock.release()


@cache
def _absolute(home: Path) -> Path:
    """Resolve the home only once, because `serve` may change its working directory."""
    return home.absolute()
