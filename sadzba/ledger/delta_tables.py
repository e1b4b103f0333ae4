"""Reads the state of a published Delta table, and replaces one month of it."""

import errno
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import polars as pl

from sadzba.common.credentials import storage_options
from sadzba.common.errors import InputError, SadzbaError
from sadzba.common.locations import Location, Url
from sadzba.common.object_stores import RETRIES, explain_store_error, is_store_error

# What a first commit that was killed leaves behind.
_WRITER_FILE = re.compile(r"/(_delta_log/|month=[^/]+/part-\d+-[0-9a-f-]{36}|\.[^/]*$)")
# deltalake writes a decimal's statistics as floats, by which a reader could skip the wrong file.
_CONFIGURATION = {"delta.dataSkippingStatsColumns": "point_id,version"}


class CommitConflict(SadzbaError):
    """Another writer changed the table first."""


class MonthlyDeltaTable:
    """A Delta table that is partitioned by month, and need not exist yet.

    A *mark* is a named whole number that is committed together with the rows. It is a Delta
    application transaction, so checkpoints keep it through OPTIMIZE, VACUUM and log clean-up.
    """

    def __init__(self, folder: Location) -> None:
        from deltalake import DeltaTable
        from deltalake.exceptions import TableNotFoundError

        self.folder = folder
        self._uri = folder.resolve().as_uri()
        self._options = None
        if isinstance(folder, Url):
            self._options = storage_options(folder.bucket) | {"max_retries": str(RETRIES)}
            if folder.bucket.startswith("s3"):
                self._options["conditional_put"] = "etag"
        self._table: Any = None
        if (folder / "_delta_log").is_dir():
            with self._explaining_errors("read"):
                try:
                    self._table = DeltaTable(self._uri, storage_options=self._options)
                except TableNotFoundError:
                    return

    @property
    def exists(self) -> bool:
        """Whether the table has a commit."""
        return self._table is not None

    def has_other_files(self) -> bool:
        """Return whether the folder holds anything that a Delta writer didn't put there."""
        if self.folder.is_file():
            return True
        start = len(str(self.folder))
        return any(
            not _WRITER_FILE.search(str(file)[start:].replace(os.sep, "/")) and file.is_file()
            for file in self.folder.rglob("*")
        )

    def read_mark(self, name: str) -> int | None:
        """Return the value that a mark was last given, if any."""
        with self._explaining_errors("read"):
            return self._table.transaction_version(f"sadzba/{name}") if self.exists else None

    def count_rows(self) -> dict[str, int]:
        """Return the number of rows of each month that has a file. It reads only the log."""
        if not self.exists:
            return {}
        with self._explaining_errors("read"):
            actions = self._table.get_add_actions(flatten=True)
            if not actions.num_rows:
                return {}
            files = pl.DataFrame(actions.select(["partition.month", "num_records"]))
        return dict(files.group_by("partition.month").sum().drop_nulls().rows())

    def replace_month(self, month: str, rows: pl.DataFrame, marks: Mapping[str, int]) -> None:
        """Replace a month's rows and set the marks, in one transaction. Add any new columns."""
        from deltalake import CommitProperties, DeltaTable, Transaction, write_deltalake

        transactions = [Transaction(f"sadzba/{name}", value) for name, value in marks.items()]
        how: dict[str, Any]
        if self.exists:
            how = {"mode": "overwrite", "predicate": f"month = '{month}'", "schema_mode": "merge"}
        else:
            # If another run has just created the table, this one must look at it first.
            how = {"mode": "error", "configuration": _CONFIGURATION}
        with self._explaining_errors("written"):
            write_deltalake(
                self._table if self.exists else self._uri,
                _cast_to_delta_types(rows),
                partition_by=["month"],
                storage_options=self._options,
                commit_properties=CommitProperties(app_transactions=transactions),
                **how,
            )
            if not self.exists:
                self._table = DeltaTable(self._uri, storage_options=self._options)

    @contextmanager
    def _explaining_errors(self, verb: str) -> Iterator[None]:
        """Turn whatever deltalake raises into an error that names the table and a fix."""
        from deltalake.exceptions import CommitFailedError

        try:
            yield
        # deltalake raises a bare Exception for some faults, and panics at others.
        except BaseException as error:
            if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
                raise
            text, place = str(error), str(self.folder)
            if isinstance(self.folder, Url) and is_store_error(error):
                explained = explain_store_error(place, error)
                if verb == "written" and isinstance(explained, InputError):
                    explained = InputError(f"{explained} To publish, they must also allow writing.")
                raise explained from None
            if number := re.search(r"os error (\d+)", text):
                code = int(number[1]) or errno.EIO
                raise OSError(code, os.strerror(code), place) from None
            if isinstance(error, CommitFailedError) or "already exists" in text:
                raise CommitConflict(
                    f"{place}: another run is writing to this Delta table. Publish again."
                ) from None
            reason = text.strip().partition("\n")[0][:200]
            raise SadzbaError(
                f"{place}: this Delta table can't be {verb} ({reason}). Delete its folder, and "
                "publish again to rebuild it from the ledger."
            ) from None


def _cast_to_delta_types(rows: pl.DataFrame) -> pl.DataFrame:
    """Cast the types that Delta lacks to ones that hold the same values."""
    return rows.with_columns(
        (pl.selectors.enum() | pl.selectors.categorical()).cast(pl.String),
        pl.selectors.unsigned_integer().cast(pl.Int64),
        pl.selectors.datetime().dt.convert_time_zone("UTC"),
    )
