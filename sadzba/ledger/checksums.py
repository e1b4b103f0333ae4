"""Tells a profile file that has changed from one that was only touched, copied or renamed.

A footer alone can't: one value may change and leave each page's size and range as they were.
"""

from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from sadzba.ledger.manifest import Change
from sadzba.ledger.store import FileRecords
from sadzba.profiles.catalogue import Catalogue, ProfileFile, hash_file_content
from transforms.common.month import Month

_LARGE_BYTES = 1 << 20


def record_files(
    profiles: Catalogue, months: Iterable[Month], known: FileRecords | None = None
) -> FileRecords:
    """Return the size, time and checksum of each file that has rows in these months.

    A file whose size, time and footer are as in `known` is not read.
    """
    records = {}
    for month in months:
        for file in profiles.files_for_month(month):
            before = (known or {}).get(file.name, {})
            is_untouched = file.fingerprint.items() <= before.items()
            records[file.name] = before if is_untouched else _record_file(file)
    return records


@contextmanager
def checksumming(files: list[ProfileFile]) -> Iterator[None]:
    """Take checksums on an idle core while the block runs. The pass takes those that are left."""
    pool = ThreadPoolExecutor(1)
    try:
        # Only large files release Python's lock for long enough.
        pool.map(_record_file, [file for file in files if file.listed.size > _LARGE_BYTES])
        yield
    finally:
        pool.shutdown(cancel_futures=True)


def list_changed_files(then: FileRecords, now: FileRecords) -> list[Change]:
    """List the files that were added, changed or removed, unless another has the same content."""
    keys = ["bytes", "footer_sha256", "etag"]
    # The first release took no checksums, so its files are known by their footers.
    if any("xxh3" in record for record in then.values()):
        keys.append("xxh3")
    old = {name: _identify_content(name, record, keys) for name, record in then.items()}
    new = {name: _identify_content(name, record, keys) for name, record in now.items()}
    kept = set(old.values()) & set(new.values())
    changes = {name: "removed" for name in old.keys() - new.keys() if old[name] not in kept}
    for name, content in new.items():
        if content not in kept or old.get(name, content) not in kept:
            changes[name] = "changed" if name in old else "added"
    return [{"kind": "profiles", "name": name, "change": changes[name]} for name in sorted(changes)]


def _identify_content(name: str, record: dict[str, Any], keys: list[str]) -> tuple[object, ...]:
    """Return what is equal for two files with the same rows. Folders such as revision=1 count."""
    hive = frozenset(folder for folder in name.split("/")[:-1] if "=" in folder)
    return hive, *map(record.get, keys)


def _record_file(file: ProfileFile) -> dict[str, Any]:
    """Return a file's record. An object store's ETag is a checksum already."""
    if "etag" in file.fingerprint:
        return file.fingerprint
    return file.fingerprint | {"xxh3": hash_file_content(file.listed)}
