"""Tells a profile file that has changed from one that was only touched, copied or renamed.

A footer alone can't: one value may change and leave each page's size and range as they were.
"""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from sadzba.ledger.store import Files
from sadzba.profiles.catalogue import Catalogue, ProfileFile, hash_file_content
from transforms.common.month import Month

_LARGE_BYTES = 1 << 20


def files_for(profiles: Catalogue, first: Month, last: Month) -> dict[str, ProfileFile]:
    return {it.name: it for month in first.through(last) for it in profiles.files_for_month(month)}


def checksummed(files: dict[str, ProfileFile]) -> Files:
    return {name: _checksummed(file) for name, file in files.items()}


@contextmanager
def checksumming(files: list[ProfileFile]) -> Iterator[None]:
    """Gives an idle core as many checksums as it can take meanwhile. The pass takes the rest."""
    pool = ThreadPoolExecutor(1)
    try:
        # Only large files let go of Python's lock for long enough.
        pool.map(_checksummed, [it for it in files if it.listed.size > _LARGE_BYTES])
        yield
    finally:
        pool.shutdown(cancel_futures=True)


def changed_files(then: Files, files: dict[str, ProfileFile]) -> list[dict[str, str]]:
    """Those that are added, changed or removed, if no other file has the same content."""
    # The first release took no checksums, and its files are known by their footers.
    by_content = any("xxh3" in it for it in then.values())
    now: Files = {}
    for name, file in files.items():
        untouched = file.fingerprint.items() <= then.get(name, {}).items()
        now[name] = (
            then[name] if untouched else _checksummed(file) if by_content else file.fingerprint
        )
    old, new = ({name: _identity(name, it) for name, it in side.items()} for side in (then, now))
    kept = set(old.values()) & set(new.values())
    changes = {name: "removed" for name, it in old.items() if it not in kept and name not in new}
    for name, it in new.items():
        if it not in kept or (name in old and old[name] not in kept):
            changes[name] = "changed" if name in old else "added"
    return [{"kind": "profiles", "name": it, "change": changes[it]} for it in sorted(changes)]


def _identity(name: str, fingerprint: dict[str, Any]) -> tuple[object, ...]:
    """Folders such as revision=1 are part of the content."""
    hive = frozenset(it for it in name.split("/")[:-1] if "=" in it)
    return hive, *map(fingerprint.get, ("bytes", "footer_sha256", "etag", "xxh3"))


def _checksummed(file: ProfileFile) -> dict[str, Any]:
    """An object store's ETag is a checksum already."""
    fingerprint = file.fingerprint
    return (
        fingerprint
        if "etag" in fingerprint
        else fingerprint | {"xxh3": hash_file_content(file.listed)}
    )
