"""Writes files so that they appear whole or not at all."""

import errno
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sadzba.common.errors import InputError


def flush_to_disk(path: Path) -> None:
    """Wait until a file, or a folder's list of names, is on the disk."""
    if path.is_dir() and os.name == "nt":
        return
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(descriptor)
    except OSError as error:
        error.filename = str(path)
        raise
    finally:
        os.close(descriptor)


@contextmanager
def atomic_write(
    target: Path,
    scratch: Path | None = None,
    temporary_name: str | None = None,
    exclusive: bool = False,
) -> Iterator[Path]:
    """Yield a temporary path to write to, and then rename it to `target`.

    Args:
        target: The file to create or replace.
        scratch: The folder of the temporary file. By default it is beside `target`.
        temporary_name: A fixed name, so that the next run overwrites what a killed run left.
            Use it only under a lock. By default the name is random.
        exclusive: Raise `FileExistsError` rather than replace a file.
    """
    if target.is_dir():
        raise InputError(f"{target} is a folder. Give a file's name.")
    target.parent.mkdir(parents=True, exist_ok=True)
    name = temporary_name or f".{uuid.uuid4().hex}{target.suffix}"
    temporary = (scratch or target.parent) / name
    try:
        yield temporary
        flush_to_disk(temporary)
        (_link_into_place if exclusive else _move_into_place)(temporary, target)
    except OSError as error:
        if error.errno and error.filename in (None, str(temporary)):
            error.filename = str(target)
        raise
    finally:
        temporary.unlink(missing_ok=True)


def _link_into_place(temporary: Path, target: Path) -> None:
    try:
        target.hardlink_to(temporary)
    except OSError:
        if target.exists():
            raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST), str(target)) from None
        # The file system has no hard links.
        temporary.rename(target)


def _move_into_place(temporary: Path, target: Path) -> None:
    try:
        temporary.replace(target)
    except OSError as error:
        if error.errno != errno.EXDEV or temporary.parent == target.parent:
            raise
        # Only a rename within one file system is atomic, so copy the file there first.
        with atomic_write(target) as copy:
            shutil.copyfile(temporary, copy)
