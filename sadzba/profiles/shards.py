"""Cuts a month's profile files into shards, and reads each in the canonical columns and types."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import accumulate

import polars as pl
import pyarrow as pa

from sadzba.common.errors import SadzbaError
from sadzba.common.locations import location_from_str, printable_name
from sadzba.common.object_stores import explain_store_error, is_store_error
from sadzba.profiles.canonical import canonical, uuid_text
from sadzba.profiles.catalogue import ProfileFile, checksum_of, overlaps
from sadzba.profiles.checksums import check_pages
from sadzba.profiles.footers import damaged
from sadzba.profiles.listing import Listed
from sadzba.profiles.scans import by_arrow, by_polars
from sadzba.profiles.file_columns import Shape
from schemas.inputs import Profiles
from transforms.common.month import Month

SHARD_ROWS = 10_000_000
# In a shuffled file nearly each row is of another point or day, and so has sums of its own.
_SHUFFLED_WEIGHT = 25
_CHUNK_ROWS = 1_000_000
_READ_ERRORS = (pl.exceptions.PolarsError, pl.exceptions.PanicException, pa.ArrowException, OSError)


@dataclass(frozen=True)
class Shard:
    """Whole files of one shape, or a run of one file's row groups from `offset` on."""

    month: Month
    shape: Shape
    paths: tuple[str, ...]
    views: tuple[str | None, ...]
    hive: dict[str, list[str | None]]
    rows: int
    within_month: bool
    spelled_ids: bool
    listed: tuple[Listed, ...]
    offset: int | None = None

    def take_checksums(self) -> None:
        """While its files are in the page cache, or the ledger would have them read once more."""
        with self.naming_damage():
            for file in self.listed:
                if file.etag is None:
                    checksum_of(file)

    def scan(self) -> pl.LazyFrame:
        """The month's rows, and those with no stamp, in the columns that the files have."""
        for path in self.paths:
            if "://" not in path:
                check_pages(path, self._headers, self._run)
        return self.scan_again()

    @contextmanager
    def naming_damage(self) -> Iterator[None]:
        """A sound footer may sit on damaged pages, and Polars doesn't say in which file."""
        try:
            yield
        except _READ_ERRORS as error:
            if "://" in self.paths[0] and is_store_error(error):
                raise _store_fault(self.paths, error) from None
            for at in range(len(self.paths)):
                self._check_readable(at)
            if isinstance(error, OSError):
                raise
            reason = str(error).splitlines()[0]
            raise SadzbaError(
                f"{self.paths[0]}, or a file read with it, failed ({reason}). If it changed during "
                "the run, run again; else write it again with `sadzba import`."
            ) from None

    @property
    def _headers(self) -> list[str]:
        return [header for _, header in self.shape.headers]

    @property
    def _run(self) -> range | None:
        return None if self.offset is None else range(self.offset, self.offset + self.rows)

    def scan_again(self) -> pl.LazyFrame:
        """For a second read, which takes the checksums as checked."""
        together: dict[str | int, list[int]] = defaultdict(list)
        for at, view in enumerate(self.views):
            together[at if view is None else view].append(at)
        return pl.concat(map(self._canonical, together.values()))

    def _stored(self, files: list[int]) -> pl.LazyFrame:
        """The files at these places in `paths`, which have one view."""
        paths = [self.paths[at] for at in files]
        if self.views[files[0]] is None:
            return by_arrow(paths[0], self._headers, self._run)
        rows = by_polars(paths, "_path" if self.hive and len(paths) > 1 else None)
        return rows if self.offset is None else rows.slice(self.offset, self.rows)

    def _canonical(self, files: list[int]) -> pl.LazyFrame:
        rows, headers = self._stored(files), dict(self.shape.headers)
        if self.shape.uuid_ids:
            rows = rows.with_columns(uuid_text(pl.col(headers["point_id"])))
        schema = rows.collect_schema()
        if not self.within_month:
            rows = rows.filter(self._in_month(headers["interval_start"], schema))
        return rows.select(
            *(canonical(name, pl.col(it), schema[it]) for name, it in headers.items()),
            *(canonical(name, self._hive_value(name, files), pl.String()) for name in self.hive),
        )

    def _hive_value(self, name: str, files: list[int]) -> pl.Expr:
        paths, values = ([it[at] for at in files] for it in (self.paths, self.hive[name]))
        if len(files) == 1:
            return pl.lit(values[0], pl.String)
        return pl.col("_path").replace_strict(paths, values, return_dtype=pl.String)

    def _check_readable(self, at: int) -> None:
        path = self.paths[at]
        try:
            location_from_str(path).stat()
            self._stored([at]).select(pl.col(self._headers).hash().max()).collect(
                engine="streaming"
            )
        except FileNotFoundError:
            raise _gone(path) from None
        except _READ_ERRORS as error:
            if is_store_error(error):
                raise explain_store_error(path, error) from None
            if getattr(error, "errno", None):
                raise
            if not re.search(r"os error|\[Errno", str(error)):
                raise damaged(path) from None

    def _in_month(self, header: str, schema: pl.Schema) -> pl.Expr:
        # Bounds of the column's own type let Polars skip row groups by their statistics.
        start, end = (pl.lit(it).cast(schema[header]) for it in (self.month.start, self.month.end))
        return pl.col(header).is_between(start, end, closed="left") | pl.col(header).is_null()


def shards_of(files: list[ProfileFile], month: Month, size: int = SHARD_ROWS) -> list[Shard]:
    start, end = month.start.timestamp(), month.end.timestamp()
    alike: dict[tuple[Shape, tuple[str, ...], bool], list[ProfileFile]] = defaultdict(list)
    shards: list[Shard] = []
    for file in files:
        groups = file.footer.row_groups
        if _weight(file) > size:
            shards += _slices(file, month, size * _rows(file) // _weight(file))
        else:
            within = all(start <= it.first and it.last < end for it in groups)
            alike[file.footer.shape, tuple(file.hive), within].append(file)
    for (shape, columns, within), members in alike.items():
        batches: dict[int, list[ProfileFile]] = defaultdict(list)
        for file, total in zip(members, accumulate(map(_weight, members)), strict=True):
            batches[(total - 1) // size].append(file)
        for batch in batches.values():
            hive = {name: [file.hive[name] for file in batch] for name in columns}
            paths, views = zip(*map(_source, batch), strict=True)
            rows, spelled = sum(map(_rows, batch)), max(batch, key=_rows).footer.spelled_ids
            listed = tuple(file.listed for file in batch)
            shards.append(Shard(month, shape, paths, views, hive, rows, within, spelled, listed))
    return shards


def rows_of(shards: list[Shard], wanted: pl.Expr) -> Iterator[pl.DataFrame]:
    """Some of the shards' rows, in all the profile's columns, a chunk at a time."""
    # Copied, or each id that is kept would keep its whole page in memory.
    copied, schema = pl.col("point_id") + "", Profiles.polars_schema()
    for shard in shards:
        with shard.naming_damage():
            rows = (
                shard.scan_again().match_to_schema(schema, missing_columns="insert").filter(wanted)
            )
            yield from rows.with_columns(copied).collect_batches(chunk_size=_CHUNK_ROWS)


def _source(file: ProfileFile) -> tuple[str, str | None]:
    """Its path from anywhere, and its view. Polars takes no path that isn't UTF-8."""
    path = file.listed.path
    if "://" not in path and not os.path.isabs(path):  # noqa: PTH117
        path = str(file.path.absolute())
    return path, file.footer.view if printable_name(path) == path else None


def _rows(file: ProfileFile) -> int:
    return sum(group.rows for group in file.footer.row_groups)


def _weight(file: ProfileFile) -> int:
    return _rows(file) * (_SHUFFLED_WEIGHT if file.footer.shuffled else 1)


def _slices(file: ProfileFile, month: Month, size: int) -> Iterator[Shard]:
    start, end = month.start.timestamp(), month.end.timestamp()
    hive = {name: [value] for name, value in file.hive.items()}
    path, view = _source(file)
    position, rows, within = 0, 0, True
    for group in (*file.footer.row_groups, None):
        wanted = group is not None and overlaps(group, start, end)
        if rows and (not wanted or rows >= size):
            yield Shard(
                month,
                file.footer.shape,
                (path,),
                (view,),
                hive,
                rows,
                within,
                file.footer.spelled_ids,
                (file.listed,),
                position - rows,
            )
            rows, within = 0, True
        if group:
            position += group.rows
            rows += group.rows * wanted
            within &= not wanted or (start <= group.first and group.last < end)


def _store_fault(paths: tuple[str, ...], error: BaseException) -> Exception:
    path = next((it for it in paths if location_from_str(it).name in str(error)), paths[0])
    fault = explain_store_error(path, error)
    return _gone(path) if isinstance(fault, FileNotFoundError) else fault


def _gone(path: str) -> SadzbaError:
    return SadzbaError(
        f"{path} is not there to read. If it was moved during the run, run again. On a "
        "cluster, each worker needs the files at this same path."
    )
