"""Writes a version so that a kill, a full disk or a second run leaves it whole or absent."""

import errno
import io
import json
import shutil
from base64 import b64encode
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import polars as pl
import pyarrow as pa
from filelock import FileLock

from sadzba.common.errors import SadzbaError
from sadzba.common.files import atomic_write, flush_to_disk
from sadzba.ledger.store import WIDE_SUFFIX, Basis, Ledger, Version
from transforms.invoices.bill import Bill

_STAGING = ".staging"


@contextmanager
def lock_ledger(ledger: Ledger) -> Iterator[None]:
    """Wait until no other run is writing, and remove what a killed run left behind."""
    ledger.path.mkdir(parents=True, exist_ok=True)
    with FileLock(ledger.path / ".lock"):
        shutil.rmtree(ledger.path / _STAGING, ignore_errors=True)
        try:
            yield
        finally:
            shutil.rmtree(ledger.path / _STAGING, ignore_errors=True)


def write_version(ledger: Ledger, version: Version, bill: Bill, manifest: dict[str, Any]) -> None:
    """Write a version to a staging folder, flush it, and rename it into place. Needs the lock."""
    staging = ledger.path / _STAGING
    files = {}
    for name, table in bill.tables.items():
        files[staging / f"{name}.parquet"] = shared = table.select(ledger.original_columns(name))
        if shared.width < table.width:
            files[staging / f"{name}{WIDE_SUFFIX}"] = table
    try:
        staging.mkdir()
        (staging / "manifest.json").write_text(json.dumps(manifest, indent=1) + "\n")
        with ThreadPoolExecutor() as pool:
            list(pool.map(_write_table, files.values(), files))
        flush_to_disk(staging / "manifest.json")
        flush_to_disk(staging)
        version.path.parent.mkdir(exist_ok=True)
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        raise SadzbaError(
            f"{ledger.path}: there is no space to write {version.month} ({error.strerror}). The "
            "ledger is as it was. Free some space, and run again."
        ) from None
    staging.rename(version.path)
    version.recheck_path.unlink(missing_ok=True)
    flush_to_disk(version.path.parent)
    flush_to_disk(ledger.path)


def write_recheck(ledger: Ledger, version: Version, basis: Basis) -> None:
    """Notes that these inputs give the version's results too. Call it with the ledger locked."""
    note = {"of": [version.number, version.manifest()["created_at"]], "basis": basis}
    (ledger.path / _STAGING).mkdir()
    with atomic_write(version.recheck_path, scratch=ledger.path / _STAGING) as draft:
        draft.write_text(json.dumps(note, indent=1) + "\n")


def _write_table(table: pl.DataFrame, path: Path) -> None:
    # pyarrow reads the folder's `month` as a plain string, and refuses a column of another kind.
    schema = table.clear().to_arrow().schema
    schema = schema.set(schema.get_field_index("month"), pa.field("month", pa.string()))
    # Through memory, so that a fault on the disk is Python's OSError, with its cause.
    content = io.BytesIO()
    table.write_parquet(content, metadata={"ARROW:schema": b64encode(schema.serialize()).decode()})
    path.write_bytes(content.getbuffer())
    flush_to_disk(path)
