"""Writes files so that they appear whole or not at all."""

import errno
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sadzba.common.errors import InputError


def flush(path: Path) -> None:
    """Waits until a file, or a folder's list of names, is on the disk."""
    if path.is_dir() and os.name == "nt":
        return
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


@contextmanager
def replacing(target: Path, scratch: Path | None = None) -> Iterator[Path]:
    """A path to write to, in `scratch` or beside `target`, that then takes `target`'s place."""
    if target.is_dir():
        raise InputError(f"{target} is a folder. Give a file's name.")
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = (scratch or target.parent) / f".{uuid.uuid4().hex}{target.suffix}"
    try:
        yield draft
        flush(draft)
        try:
            draft.replace(target)
        except OSError as error:
            if error.errno != errno.EXDEV or not scratch:
                raise
            # `target` is on another file system, and only a rename within that one is whole.
            with replacing(target) as copy:
                shutil.copyfile(draft, copy)
    finally:
        draft.unlink(missing_ok=True)
