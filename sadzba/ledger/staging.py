"""Gives each run a folder of its own in which to prepare what it adds to the ledger.

Two runs may write at once where a network file system doesn't share locks. So a run removes
another's folder only if that run is surely over.
"""

import os
import re
import shutil
import socket
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import xxhash

_PREFIX = ".staging"
_NAME = re.compile(rf"{_PREFIX}-(?P<host>\w+)-(?P<pid>\d+)-\w+")
_MAX_AGE_SECONDS = 24 * 3600


@contextmanager
def staging_folder(ledger: Path) -> Iterator[Path]:
    """Yield a new, empty folder inside the ledger, and remove it unless it was renamed."""
    folder = _new_name(ledger)
    folder.mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def remove_abandoned_staging(ledger: Path) -> None:
    """Remove the staging folders that killed runs have left."""
    for folder in list(ledger.iterdir()):
        with suppress(FileNotFoundError):
            if folder.name.startswith(_PREFIX) and _is_abandoned(folder):
                # Renamed first, so that its run could never commit what is left of it.
                shutil.rmtree(folder.rename(_new_name(ledger)), ignore_errors=True)


def _new_name(ledger: Path) -> Path:
    return ledger / f"{_PREFIX}-{_identify_host()}-{os.getpid()}-{uuid.uuid4().hex}"


def _identify_host() -> str:
    return xxhash.xxh32_hexdigest(os.fsencode(socket.gethostname()))


def _is_abandoned(folder: Path) -> bool:
    """Return whether a folder is an earlier release's, a day old, or a dead local process's."""
    owner = _NAME.fullmatch(folder.name)
    if not owner or time.time() - folder.stat().st_mtime > _MAX_AGE_SECONDS:
        return True
    if owner["host"] == _identify_host() and os.name == "posix":
        try:
            os.kill(int(owner["pid"]), 0)  # The signal 0 only asks whether the process exists.
        except OSError as error:
            return isinstance(error, ProcessLookupError)
    return False
