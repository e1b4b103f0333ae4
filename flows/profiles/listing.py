"""Lists the files under profiles/. No data file there is skipped in silence."""

import os
import shlex
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple

from flows.basics.errors import InputError

_PARQUET = (".parquet", ".parq", ".pq")
_EXPORTS = (".csv", ".tsv", ".xlsx", ".xls", ".xml", ".zip", ".gz")
_HOUSEKEEPING = ("_metadata", "_common_metadata", "thumbs.db", "desktop.ini")


class Listed(NamedTuple):
    """A Parquet file as it stands. Its path is text, as 10,000 `Path`s take a while to make."""

    path: str
    name: str
    size: int
    modified_ns: int
    changed_ns: int


def files_in(folder: Path, ignoring: Collection[Path]) -> tuple[list[Listed], list[str]]:
    """The Parquet files, and a sentence on each other file that may have been meant as data."""
    if folder.is_file():
        raise InputError(f"{folder} is a file. It must be a folder of Parquet files.")
    files, skipped = [], []
    for entry, name in _walk(folder, "", set()) if os.path.lexists(folder) else ():
        lower = entry.name.lower()
        if lower in _HOUSEKEEPING or (ignoring and Path(entry).resolve() in ignoring):
            continue
        if any(part[0] in "._~" and "=" not in part for part in name.split("/")):
            is_export = lower.endswith(_EXPORTS) and not lower.startswith(("._", "~$"))
            if is_export or _starts_as_parquet(Path(entry)):
                skipped.append(
                    f"profiles/{name} is hidden, and not read. Rename it if it should be."
                )
        elif lower.endswith(_PARQUET) or _starts_as_parquet(Path(entry)):
            status = entry.stat()
            times = status.st_mtime_ns, status.st_ctime_ns
            files.append(Listed(entry.path, name, status.st_size, *times))
        elif lower.endswith(_EXPORTS):
            raise InputError(
                f"{entry.path}: profiles/ is for Parquet files. Run: sadzba import "
                f"{shlex.quote(entry.path)} --into {shlex.quote(str(folder.parent))}, then move "
                "the file out."
            )
        else:
            skipped.append(
                f"profiles/{name} is not Parquet, and not read. Import it or move it out."
            )
    return files, skipped


def _walk(folder: Path, prefix: str, seen: set[Path]) -> Iterator[tuple[os.DirEntry[str], str]]:
    """Each file and its name under profiles/. Links are followed, each folder once."""
    if (real := folder.resolve()) in seen:
        return
    seen.add(real)
    with os.scandir(folder) as listing:
        entries = sorted(listing, key=lambda entry: entry.name)
    for entry in entries:
        if entry.is_dir():
            yield from _walk(folder / entry.name, f"{prefix}{entry.name}/", seen)
        else:
            yield entry, prefix + entry.name


def _starts_as_parquet(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(4) == b"PAR1"
