"""Lists the files in the inbox, and tells which are still being written."""

import os
import stat
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

QUIET_SECONDS = 2.0
STILL_WRITTEN = "It is still being written."
_YOUNG_SECONDS = 60
_TEMPORARY_SUFFIXES = (".part", ".partial", ".tmp", ".crdownload", ".filepart")
_SYSTEM_FILES = ("thumbs.db", "desktop.ini")
# What a Parquet or zip file starts with, and what it has within so many bytes of its end.
_FOOTERS = {b"PAR1": (b"PAR1", 4), b"PK\x03\x04": (b"PK\x05\x06", 65_557)}


@dataclass(frozen=True)
class Arrival:
    """An entry of the inbox, as it was when it was listed."""

    path: Path
    size: int
    modified_ns: int
    wait_reason: str = ""

    @property
    def age(self) -> float:
        """Seconds since it was modified. Another machine's clock may be ahead of ours."""
        return abs(time.time() - self.modified_ns / 10**9)

    def has_changed(self) -> bool:
        """Return whether it was written to, or taken away, since it was listed."""
        try:
            now = self.path.stat()
        except FileNotFoundError:
            return True
        return (now.st_size, now.st_mtime_ns) != (self.size, self.modified_ns)

    def may_be_unfinished(self) -> bool:
        """Return whether it is young, and either empty or of a format whose footer it lacks."""
        if self.age >= _YOUNG_SECONDS:
            return False
        with suppress(OSError), self.path.open("rb") as file:
            head = file.read(4)
            if head in _FOOTERS:
                footer, reach = _FOOTERS[head]
                file.seek(max(self.size - reach, len(head)))
                return footer not in file.read()
        return self.size == 0


def list_arrivals(folder: Path) -> Iterator[Arrival]:
    """Yield the files at any depth, without hidden ones."""
    for path in folder.iterdir():
        if path.name.startswith((".", "~$")) or path.name.lower() in _SYSTEM_FILES:
            continue
        try:
            if path.is_dir() and not path.is_symlink():
                yield from list_arrivals(path)
                continue
            status = path.stat()
        except FileNotFoundError:
            continue
        except OSError as error:
            yield Arrival(path, 0, 0, f"It can't be read ({error.strerror}). Fix that.")
            continue
        reason = ""
        if not stat.S_ISREG(status.st_mode):
            reason = "It is no plain file or folder. Copy the files themselves into the inbox."
        elif path.suffix.lower() in _TEMPORARY_SUFFIXES:
            reason = "It has a temporary name."
        yield Arrival(path, status.st_size, status.st_mtime_ns, reason)


def watch_arrivals(inbox: Path) -> list[Arrival]:
    """List the files, the oldest first, and give a `wait_reason` to those that aren't ready.

    It waits once, until the youngest file has had `QUIET_SECONDS` in which to change.
    """
    arrivals = sorted(list_arrivals(inbox), key=lambda file: (file.modified_ns, file.path))
    ages = [arrival.age for arrival in arrivals if not arrival.wait_reason]
    if ages and min(ages) < QUIET_SECONDS:
        time.sleep(QUIET_SECONDS - min(min(ages), QUIET_SECONDS))
    being_written = _list_open_for_writing(inbox.resolve())
    return [
        replace(arrival, wait_reason=STILL_WRITTEN)
        if not arrival.wait_reason
        and (arrival.has_changed() or arrival.path.resolve() in being_written)
        else arrival
        for arrival in arrivals
    ]


def _list_open_for_writing(folder: Path) -> set[Path]:
    """Return the folder's files that are open for writing, as far as Linux lets this user see."""
    found = set()
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            for link in (process / "fd").iterdir():
                with suppress(OSError):
                    # The link's own permissions show how the file was opened.
                    target = link.readlink()
                    if str(target).startswith(f"{folder}{os.sep}") and (
                        link.lstat().st_mode & stat.S_IWUSR
                    ):
                        found.add(target)
    return found
