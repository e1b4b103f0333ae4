"""Lets a Polars frame in memory take the place of the files under profiles/."""

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import polars as pl
import pyarrow.parquet as pq

from sadzba.common.errors import InputError
from sadzba.profiles.catalogue import Catalogue
from sadzba.profiles.file_columns import FileColumns, HashableSchema, inspect_schema
from sadzba.profiles.shards import Shard
from sadzba.profiles.workers import ResultT
from transforms.common.month import Month


@dataclass(frozen=True, kw_only=True)
class FrameShard(Shard):
    """One month of a frame, as a single shard."""

    frame: pl.LazyFrame

    def verify_and_scan(self) -> pl.LazyFrame:
        """Return `scan()`. A frame has no checksums to verify."""
        return self.scan()

    def read(self, query: Callable[[Shard], ResultT]) -> ResultT:
        """Return `query(shard)`, and turn an error from the frame into an `InputError`."""
        with explain_frame_errors("profiles"):
            return query(self)

    def _scan_as_stored(self, indexes: list[int]) -> pl.LazyFrame:
        return self.frame


@dataclass(frozen=True, kw_only=True)
class FrameCatalogue(Catalogue):
    """A catalogue with no files, whose rows are those of one frame."""

    frame: pl.LazyFrame
    columns: FileColumns
    row_count: int

    def make_shard(self, month: Month) -> FrameShard:
        """Return the shard that holds the month's rows."""
        return FrameShard(
            month=month,
            columns=self.columns,
            paths=("profiles",),
            scan_keys=("frame",),
            hive={},
            rows=self.row_count,
            is_within_month=False,
            spelled_ids=True,
            listed=(),
            frame=self.frame,
        )


def catalogue_frame(frame: pl.LazyFrame | None) -> Catalogue:
    """Check a frame's columns as those of a profile file would be, and return its catalogue."""
    if frame is None:
        return Catalogue(files=[], skipped=[])
    empty_file = io.BytesIO()
    with explain_frame_errors("profiles"):
        pl.DataFrame(schema=frame.collect_schema()).write_parquet(empty_file)
        row_count = frame.select(pl.len()).collect().item()
    try:
        schema = inspect_schema(HashableSchema(pq.read_metadata(empty_file)), frozenset())
    except InputError as error:
        # The advice for a file is to convert it, which doesn't suit a frame.
        cause, advice, _ = str(error).partition("Convert the file")
        raise InputError(f"profiles{cause}{'Cast it.' if advice else ''}") from None
    if not schema.has_time_zone:
        raise InputError(
            "profiles: its timestamps have no time zone. Give them one with dt.replace_time_zone."
        )
    return FrameCatalogue([], [], frame=frame, columns=schema.columns, row_count=row_count)


@contextmanager
def explain_frame_errors(name: str) -> Iterator[None]:
    """Turn an error from evaluating a caller's frame into an `InputError` that names the frame."""
    try:
        yield
    except (pl.exceptions.PolarsError, FileNotFoundError) as error:
        reason = str(error).partition("\n")[0]
        raise InputError(f"{name}: the frame can't be read ({reason}). Correct it.") from None
