"""Lists the files under profiles/. No data file there is skipped in silence."""

import os
import shlex
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from urllib.parse import unquote

from flows.errors import InputError
from flows.reading.footers import Footer, RowGroup, read_footer
from transforms.month import Month

_PARQUET = (".parquet", ".parq", ".pq")
_EXPORTS = (".csv", ".tsv", ".xlsx", ".xls", ".xml", ".zip", ".gz")
_HOUSEKEEPING = ("_metadata", "_common_metadata", "thumbs.db", "desktop.ini")
_HIVE_COLUMNS = ("point_id", "revision", "band", "quality")
_HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"


@dataclass(frozen=True)
class ProfileFile:
    path: Path
    name: str
    size: int
    modified_ns: int
    footer: Footer
    hive: dict[str, str | None]

    @property
    def fingerprint(self) -> dict[str, int | str]:
        """Tells a changed file without a second read. The footer has each page's place."""
        return {
            "bytes": self.size,
            "modified_ns": self.modified_ns,
            "footer_sha256": self.footer.sha256,
        }


@dataclass(frozen=True)
class Catalogue:
    files: list[ProfileFile]
    skipped: list[str]

    def touching(self, month: Month) -> list[ProfileFile]:
        start, end = month.start.timestamp(), month.end.timestamp()
        return [
            file
            for file in self.files
            if any(overlaps(it, start, end) for it in file.footer.row_groups)
        ]

    def of_points(self, ids: Iterable[str]) -> "Catalogue":
        """Without the files that hold just one other point."""
        wanted = {None, *ids}
        files = [it for it in self.files if it.hive.get("point_id", it.footer.only_point) in wanted]
        return Catalogue(files, self.skipped)


def overlaps(group: RowGroup, start: float, end: float) -> bool:
    return group.rows > 0 and group.first < end and group.last >= start


def catalogue_of(folder: Path, ignoring: Collection[Path] = ()) -> Catalogue:
    if folder.is_file():
        raise InputError(f"{folder} is a file. It must be a folder of Parquet files.")
    catalogue = Catalogue([], [])
    try:
        for path, name in _walk(folder, "", set()) if os.path.lexists(folder) else ():
            if not (ignoring and path.resolve() in ignoring):
                _enter(catalogue, path, name, folder.parent)
    except (FileNotFoundError, PermissionError) as error:
        raise InputError(
            f"{error.filename}: {error.strerror}. Mend it, or move it out of profiles/."
        ) from None
    return catalogue


def _enter(catalogue: Catalogue, path: Path, name: str, data: Path) -> None:
    lower = path.name.lower()
    if lower in _HOUSEKEEPING:
        return
    if any(part[0] in "._~" and "=" not in part for part in name.split("/")):
        is_export = lower.endswith(_EXPORTS) and not lower.startswith(("._", "~$"))
        if is_export or _starts_as_parquet(path):
            catalogue.skipped.append(
                f"profiles/{name} is hidden, and not read. Rename it if it should be."
            )
    elif lower.endswith(_PARQUET) or _starts_as_parquet(path):
        status = path.stat()
        times = status.st_mtime_ns, status.st_ctime_ns
        catalogue.files.append(_described(path, name, status.st_size, *times, data))
    elif lower.endswith(_EXPORTS):
        raise InputError(
            f"{path}: profiles/ is for Parquet files. Run: sadzba import {shlex.quote(str(path))} "
            f"--into {shlex.quote(str(data))}, then move the file out."
        )
    else:
        catalogue.skipped.append(
            f"profiles/{name} is not Parquet, and not read. Import it or move it out."
        )


def _walk(folder: Path, prefix: str, seen: set[Path]) -> Iterator[tuple[Path, str]]:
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
            yield folder / entry.name, prefix + entry.name


def _starts_as_parquet(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(4) == b"PAR1"


# A backfill, and the check before a commit, meet the same unchanged files again.
@lru_cache(maxsize=200_000)
def _described(
    path: Path, name: str, size: int, modified_ns: int, _changed_ns: int, data: Path
) -> ProfileFile:
    pairs = (part.split("=", 1) for part in name.split("/")[:-1] if "=" in part)
    hive = {
        key.lower(): None if value == _HIVE_NULL else unquote(value)
        for key, value in pairs
        if key.lower() in _HIVE_COLUMNS
    }
    if not (hive.get("revision") or "0").removeprefix("-").isdecimal():
        raise InputError(
            f"{path}: the folder's revision is no whole number. Rename it as revision=1."
        )
    footer = read_footer(path, frozenset(hive), data)
    in_file = dict(footer.shape.headers)
    return ProfileFile(
        path,
        name,
        size,
        modified_ns,
        footer,
        {key: it for key, it in hive.items() if key not in in_file},
    )
