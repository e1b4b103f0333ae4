"""What is known of each profile file before its rows are read: from its footer and its folders."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

from flows.basics.errors import InputError
from flows.profiles.footers import Footer, RowGroup, footer_bytes, footer_of
from flows.profiles.listing import Listed, files_in
from transforms.basics.month import Month

_HIVE_COLUMNS = ("point_id", "revision", "band", "quality")
_HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"
_FOOTERS_AT_ONCE = 200


@dataclass(frozen=True)
class ProfileFile:
    listed: Listed
    footer: Footer
    hive: dict[str, str | None]

    @property
    def path(self) -> Path:
        return Path(self.listed.path)

    @property
    def name(self) -> str:
        return self.listed.name

    @property
    def fingerprint(self) -> dict[str, int | str]:
        """Tells a changed file without a second read. The footer has each page's place."""
        return {
            "bytes": self.listed.size,
            "modified_ns": self.listed.modified_ns,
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


# A backfill, and the check before a commit, meet the same unchanged files again.
_last_seen: dict[Listed, ProfileFile] = {}


def catalogue_of(folder: Path, ignoring: Collection[Path] = ()) -> Catalogue:
    global _last_seen
    known = dict(_last_seen)
    try:
        listed, skipped = files_in(folder, ignoring)
        new = [it for it in listed if it not in known]
        known |= {it.listed: it for it in _described(new, folder.parent)}
    except (FileNotFoundError, PermissionError) as error:
        raise InputError(
            f"{error.filename}: {error.strerror}. Mend it, or move it out of profiles/."
        ) from None
    _last_seen = {it: known[it] for it in listed}
    return Catalogue([known[it] for it in listed], skipped)


def _described(files: list[Listed], data: Path) -> Iterator[ProfileFile]:
    # Many reads and then many parses are a third faster than the two in turns.
    for start in range(0, len(files), _FOOTERS_AT_ONCE):
        some = files[start : start + _FOOTERS_AT_ONCE]
        for file, content in zip(some, [footer_bytes(it.path) for it in some], strict=True):
            hive = _hive_columns(file)
            footer = footer_of(file.path, content, frozenset(hive), data)
            for name, _ in footer.shape.headers:
                hive.pop(name, None)
            yield ProfileFile(file, footer, hive)


def _hive_columns(file: Listed) -> dict[str, str | None]:
    pairs = (part.split("=", 1) for part in file.name.split("/")[:-1] if "=" in part)
    hive = {
        key.lower(): None if value == _HIVE_NULL else unquote(value)
        for key, value in pairs
        if key.lower() in _HIVE_COLUMNS
    }
    if not (hive.get("revision") or "0").removeprefix("-").isdecimal():
        raise InputError(
            f"{file.path}: the folder's revision is no whole number. Rename it as revision=1."
        )
    return hive
