"""The invoice register in LEDGER/documents/. Documents are added in batches, and never change.

A batch is the file SERIAL-MONTH.parquet. The serials run from 1, so that a lost file is noticed.
"""

import io
import re
import uuid
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import polars as pl

from sadzba.common.errors import InputError, SadzbaError
from sadzba.common.files import atomic_write, flush_to_disk
from sadzba.common.locks import holding_lock
from sadzba.ledger.store import Ledger, list_ledger_folder
from schemas.documents import DocumentLines, Documents
from schemas.dtypes import MONEY
from transforms.common.month import Month

FORMAT_VERSION = 1
_BATCH = re.compile(r"(\d+)-(\d{4}-\d\d)\.parquet")
_PUBLIC = Documents.polars_schema()
# These public columns aren't stored. They are read from the document's JSON, where "" means none.
_BUYER_IDS = {
    name: pl.col("content").str.json_path_match(f"$.customer.{name}").replace("", None)
    for name in ("ico", "dic", "ic_dph")
}
STORED_PUBLIC_COLUMNS = [name for name in _PUBLIC if name not in _BUYER_IDS]
_SCHEMA = pl.Schema(
    {
        **{name: _PUBLIC[name] for name in STORED_PUBLIC_COLUMNS},
        "format_version": pl.Int32(),
        "amounts": pl.List(pl.Struct({"item": pl.String, "amount": MONEY})),
        "content": pl.String(),
        "xml": pl.String(),
        "pdf_sha256": pl.String(),
    }
)
_JSON_LINE = pl.Struct(
    dict.fromkeys(("item", "label", "quantity", "unit", "price", "amount"), pl.String())
    | {"period_from": pl.Date(), "period_to": pl.Date(), "withdrawn": pl.Boolean()}
)


class Register:
    """The issued documents: those that existed when it was opened, and those added through it."""

    def __init__(self, ledger: Ledger) -> None:
        self.path = ledger.path / "documents"
        found = self._list_batches()
        for expected, (serial, _) in enumerate(found, start=1):
            if serial != expected:
                raise InputError(
                    f"{self.path}: the register must have one file whose name starts with "
                    f"{min(serial, expected):06}. Restore the folder from a backup."
                )
        self._batches = [self.path / name for _, name in found]
        # No release adds to a register that is newer than itself, so the last batch tells.
        newest = self.read(["format_version"], self._batches[-1:])["format_version"]
        if (newest > FORMAT_VERSION).any():
            raise InputError(f"{self.path}: a newer Sadzba wrote this register. Upgrade Sadzba.")

    def batches(self, months: Collection[Month] | None = None) -> list[Path]:
        """List the batch files of these months, or of all, in order of issue."""
        endings = tuple(f"-{month}.parquet" for month in months or ())
        return [file for file in self._batches if months is None or file.name.endswith(endings)]

    def read(self, columns: Sequence[str], batches: Sequence[Path]) -> pl.DataFrame:
        """Read some columns of some batches. There is one row per document."""
        with self._naming_damaged_file(batches):
            return self.scan(batches).select(columns).collect()

    def scan(self, batches: Sequence[Path]) -> pl.LazyFrame:
        """Scan some batches. The extra column `batch` is the path of each document's file."""
        if not batches:
            return pl.LazyFrame(schema={**_SCHEMA, "batch": pl.String}).with_columns(**_BUYER_IDS)
        return pl.scan_parquet(
            list(batches),
            schema=_SCHEMA,
            glob=False,
            hive_partitioning=False,
            missing_columns="insert",
            extra_columns="ignore",
            include_file_paths="batch",
        ).with_columns(**_BUYER_IDS)

    def collect(self, query: pl.LazyFrame) -> pl.DataFrame:
        """Run a query that starts from `scan`. If it fails on a damaged file, name that file."""
        with self._naming_damaged_file(self._batches):
            return query.collect(engine="streaming")

    def add(self, month: Month, documents: Sequence[dict[str, object]]) -> None:
        """Add a batch of documents. They are issued once this returns. Needs `lock_register`."""
        content = io.BytesIO()
        rows = pl.DataFrame(
            [row | {"format_version": FORMAT_VERSION} for row in documents], _SCHEMA
        )
        Documents.checked(rows.with_columns(**_BUYER_IDS))
        rows.write_parquet(content)
        target = self.path / f"{len(self._batches) + 1:06}-{month}.parquet"
        # Where the file system doesn't share locks, another run may be taking the same numbers.
        with suppress(FileExistsError):
            name = f".{uuid.uuid4().hex}.draft"
            with atomic_write(target, temporary_name=name, exclusive=True) as temporary:
                temporary.write_bytes(content.getvalue())
            serials = [serial for serial, _ in self._list_batches()]
            if len(serials) == len(set(serials)):
                flush_to_disk(self.path)
                self._batches.append(target)
                return
            target.unlink()
        raise SadzbaError(
            f"{self.path}: another run issued documents meanwhile, so this one stopped before it "
            "used a number twice. Run it again."
        )

    def _list_batches(self) -> list[tuple[int, str]]:
        """List the serial and the name of each batch that is on the disk now."""
        matches = map(_BATCH.fullmatch, list_ledger_folder(self.path))
        return sorted((int(match[1]), match[0]) for match in matches if match)

    @contextmanager
    def _naming_damaged_file(self, batches: Sequence[Path]) -> Iterator[None]:
        try:
            yield
        except pl.exceptions.PolarsError:
            for path in batches:
                try:
                    self.scan([path]).collect()
                except pl.exceptions.PolarsError:
                    raise InputError(
                        f"{path}: this file of the register is damaged. Restore it from a backup."
                    ) from None
            raise


def read_documents(ledger: Ledger, months: Collection[Month] | None = None) -> pl.DataFrame:
    """Return the public table `documents`, for these months or for all."""
    register = Register(ledger)
    return register.read(list(_PUBLIC), register.batches(months))


def read_document_lines(ledger: Ledger, months: Collection[Month] | None = None) -> pl.DataFrame:
    """Return the public table `document_lines`, for these months or for all."""
    register = Register(ledger)
    content = pl.col("content").str.json_decode(pl.Struct({"lines": pl.List(_JSON_LINE)}))
    lines = (
        register.scan(register.batches(months))
        .select(*STORED_PUBLIC_COLUMNS, content.struct.field("lines"))
        .explode("lines")
        .drop_nulls("lines")
        .unnest("lines")
    )
    return DocumentLines.checked(register.collect(lines))


REGISTER_TABLES = {"documents": read_documents, "document_lines": read_document_lines}
"""The function that reads each of the register's public tables."""


@contextmanager
def lock_register(ledger: Ledger) -> Iterator[Register]:
    """Wait until no other run is issuing, and yield the register to add to."""
    folder = ledger.path / "documents"
    folder.mkdir(exist_ok=True)
    flush_to_disk(ledger.path)
    with holding_lock(folder / ".lock", "issuing from this ledger"):
        for left_by_killed_run in folder.glob("*.draft"):
            left_by_killed_run.unlink(missing_ok=True)
        yield Register(ledger)
