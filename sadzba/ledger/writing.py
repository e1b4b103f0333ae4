"""Writes a version so that a kill, a full disk or a second run leaves it whole or absent."""

import errno
import io
import json
from base64 import b64encode
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import polars as pl
import pyarrow as pa

from sadzba.common.errors import SadzbaError
from sadzba.common.files import atomic_write, flush_to_disk
from sadzba.common.locks import holding_lock
from sadzba.common.terminal import escape_control_chars, log
from sadzba.ledger.staging import remove_abandoned_staging, staging_folder
from sadzba.ledger.store import WIDE_SUFFIX, Fingerprint, Ledger, Version
from transforms.invoices.bill import Bill


@contextmanager
def lock_ledger(ledger: Ledger) -> Iterator[None]:
    """Wait until no other run is writing, and remove what a killed run left behind."""
    ledger.path.mkdir(parents=True, exist_ok=True)
    with holding_lock(ledger.path / ".lock", "writing to this ledger"):
        remove_abandoned_staging(ledger.path)
        yield


def write_version(ledger: Ledger, version: Version, bill: Bill, manifest: dict[str, Any]) -> None:
    """Write a version to a staging folder, flush it, and rename it into place. Needs the lock."""
    files, is_first = {}, not ledger.months()
    for name, table in bill.tables.items():
        files[f"{name}.parquet"] = shared = table.select(ledger.original_columns(name))
        if shared.width < table.width:
            files[f"{name}{WIDE_SUFFIX}"] = table
    with _explain_write_errors(ledger, version), staging_folder(ledger.path) as staging:
        (staging / "manifest.json").write_text(json.dumps(manifest, indent=1) + "\n")
        with ThreadPoolExecutor() as pool:
            list(pool.map(_write_table, files.values(), (staging / name for name in files)))
        flush_to_disk(staging / "manifest.json")
        flush_to_disk(staging)
        version.path.parent.mkdir(exist_ok=True)
        staging.rename(version.path)
    version.recheck_path.unlink(missing_ok=True)
    flush_to_disk(version.path.parent)
    flush_to_disk(ledger.path)
    if is_first:
        log.info(escape_control_chars(f"Created a new ledger in {ledger.path.resolve()}."))


def write_recheck(ledger: Ledger, version: Version, fingerprint: Fingerprint) -> None:
    """Note that the inputs of this fingerprint give the version's results too. Needs the lock."""
    note = {"of": [version.number, version.manifest()["created_at"]], "fingerprint": fingerprint}
    with (
        staging_folder(ledger.path) as staging,
        atomic_write(version.recheck_path, scratch=staging) as temporary,
    ):
        temporary.write_text(json.dumps(note, indent=1) + "\n")


@contextmanager
def _explain_write_errors(ledger: Ledger, version: Version) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise SadzbaError(
                f"{ledger.path}: there is no space to write {version.month} ({error.strerror}). "
                "The ledger is as it was. Free some space, and run again."
            ) from None
        if error.errno in (errno.EEXIST, errno.ENOTEMPTY):
            raise SadzbaError(
                f"{version.path}: another run wrote this version meanwhile, so this run wrote "
                "nothing. Run again. The ledger's file system doesn't seem to share locks."
            ) from None
        raise


def _write_table(table: pl.DataFrame, path: Path) -> None:
    # pyarrow reads the folder's `month` as a plain string, and refuses a column of another kind.
    schema = table.clear().to_arrow().schema
    schema = schema.set(schema.get_field_index("month"), pa.field("month", pa.string()))
    # Through memory, so that a fault on the disk is Python's OSError, with its cause.
    content = io.BytesIO()
    table.write_parquet(content, metadata={"ARROW:schema": b64encode(schema.serialize()).decode()})
    path.write_bytes(content.getbuffer())
    flush_to_disk(path)
