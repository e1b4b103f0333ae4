"""Moves a file out of the inbox, without overwriting anything."""

import errno
import os
import shutil
from itertools import count
from pathlib import Path

from sadzba.common.files import atomic_write, flush_to_disk

_REASON_HEADING = "Sadzba rejected this file, and stored nothing of it.\n\n"
# Leaves room, within the usual 255 bytes, for a number and the reason's suffix.
_MAX_NAME_BYTES = 240


def choose_free_path(folder: Path, relative: Path) -> Path:
    """Return folder/relative, with -2, -3 and so on in any name that is taken."""
    for name in relative.parent.parts:
        names = (_number_name(name, number) for number in count(1))
        folder = next(folder / name for name in names if not (folder / name).is_file())
    paths = (folder / _number_name(relative.name, number) for number in count(1))
    return next(path for path in paths if not os.path.lexists(path) and _has_room_for_reason(path))


def write_reason(target: Path, reason: str) -> None:
    """Write NAME.txt beside the place that a rejected file is about to take."""
    with atomic_write(_locate_reason(target)) as temporary:
        temporary.write_text(f"{_REASON_HEADING}{reason}\n", "utf-8", "backslashreplace")


def move_file(source: Path, target: Path) -> None:
    """Move a file so that it is whole, in at least one of the two places, at every moment."""
    target.parent.mkdir(parents=True, exist_ok=True)
    # A relative link would point nowhere from its new place.
    if not source.is_symlink():
        try:
            source.rename(target)
            return
        except OSError as error:
            if error.errno != errno.EXDEV:
                raise
    with atomic_write(target) as temporary:
        shutil.copyfile(source, temporary)
    flush_to_disk(target.parent)
    source.unlink()


def _number_name(name: str, number: int) -> str:
    while len(os.fsencode(name)) > _MAX_NAME_BYTES:
        name = name[1:]
    return name if number == 1 else f"{Path(name).stem}-{number}{Path(name).suffix}"


def _locate_reason(path: Path) -> Path:
    return path.with_name(f"{path.name}.txt")


def _has_room_for_reason(path: Path) -> bool:
    """Return whether NAME.txt is free, or only an old reason whose file is not there."""
    try:
        with _locate_reason(path).open(encoding="utf-8", errors="replace") as file:
            return file.read(len(_REASON_HEADING)) == _REASON_HEADING
    except OSError as error:
        return isinstance(error, FileNotFoundError | NotADirectoryError) or not os.path.lexists(
            _locate_reason(path)
        )
