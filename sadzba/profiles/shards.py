"""Cuts a month's profile files into shards, and scans each with the columns of `Profiles`."""

import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import accumulate

import polars as pl
import pyarrow as pa

from sadzba.common.errors import SadzbaError
from sadzba.common.locations import location_from_str, printable_name
from sadzba.common.object_stores import explain_store_error, is_store_error
from sadzba.profiles.catalogue import ProfileFile, hash_file_content
from sadzba.profiles.file_columns import FileColumns, cast_to_profile_type, format_uuid
from sadzba.profiles.footers import damaged_file_error
from sadzba.profiles.listing import ListedFile
from sadzba.profiles.point_ids import TRIMMED_ID, may_be_one_of
from sadzba.profiles.scans import scan_with_polars, scan_with_pyarrow, verify_page_checksums
from sadzba.profiles.workers import ResultT
from schemas.inputs import Profiles
from transforms.common.month import Month

SHARD_ROWS = 10_000_000
# In a shuffled file nearly every row is of another point or day, and so has sums of its own. Such
# a row takes as much memory as this many ordinary rows.
_SHUFFLED_ROW_WEIGHT = 25
_CHUNK_ROWS = 1_000_000
_READ_ERRORS = (pl.exceptions.PolarsError, pl.exceptions.PanicException, pa.ArrowException, OSError)


@dataclass(frozen=True)
class Shard:
    """One piece of work: whole files with the same columns, or adjacent row groups of one file."""

    month: Month
    columns: FileColumns
    paths: tuple[str, ...]
    scan_keys: tuple[str | None, ...]
    """For each path: equal if Polars can scan the files together, and None if it can't read one."""
    hive: dict[str, list[str | None]]
    """For each column that folders give, its value for each path."""
    rows: int
    is_within_month: bool
    """Whether the footers prove that every row is in the month, so that no filter is needed."""
    spelled_ids: bool
    """Whether each row's id is spelled out, instead of being an index into a dictionary."""
    listed: tuple[ListedFile, ...]
    offset: int | None = None
    """The number of the first row, if the shard is a part of one file."""
    trims_ids: bool = True
    """Whether spaces round each row's id are removed. The pass finds out if that is needless."""

    def verify_and_scan(self) -> pl.LazyFrame:
        """Verify the page checksums of the shard's local files, and then return `scan()`."""
        for path in self.paths:
            if "://" not in path:
                verify_page_checksums(path, self._headers, self._row_range)
        return self.scan()

    def scan(self, ids: pl.Series | None = None) -> pl.LazyFrame:
        """Return the rows that are in the month or have no timestamp.

        They have those columns of `Profiles` that the files have, in the types of `Profiles`.
        If `ids` are given, only the rows of those points are returned.
        """
        scan_groups: dict[str | int, list[int]] = defaultdict(list)
        for index, scan_key in enumerate(self.scan_keys):
            # A file with no key is read by pyarrow, in a group of its own.
            scan_groups[index if scan_key is None else scan_key].append(index)
        rows = pl.concat(map(self._scan_as_profiles, scan_groups.values()))
        if self.trims_ids:
            if ids is not None:
                rows = rows.filter(may_be_one_of(pl.col("point_id"), ids))
            rows = rows.with_columns(TRIMMED_ID)
        return rows if ids is None else rows.filter(pl.col("point_id").is_in(ids.implode()))

    def cache_file_hashes(self) -> None:
        """Hash the local files while the system has them cached, to spare the ledger a read."""
        self.read(
            lambda shard: [hash_file_content(file) for file in shard.listed if file.etag is None]
        )

    def read(self, query: Callable[["Shard"], ResultT]) -> ResultT:
        """Return `query(shard)`, with pyarrow reading the files that Polars fails to decode.

        Polars doesn't say which file failed, so each is then tried alone. One that neither library
        can read is named as damaged.
        """
        try:
            return query(self)
        except _READ_ERRORS as error:
            if "://" in self.paths[0] and is_store_error(error):
                raise _explain_remote_read_error(self.paths, error) from None
            scan_keys = tuple(map(self._find_working_scan_key, range(len(self.paths))))
            if scan_keys == self.scan_keys:
                if isinstance(error, OSError):
                    raise
                reason = str(error).splitlines()[0]
                raise SadzbaError(
                    f"{self.paths[0]}, or a file read with it, failed ({reason}). If it changed "
                    "during the run, run again; else write it again with `sadzba import`."
                ) from None
        return replace(self, scan_keys=scan_keys).read(query)

    @property
    def _headers(self) -> list[str]:
        return [header for _, header in self.columns.headers]

    @property
    def _row_range(self) -> range | None:
        return None if self.offset is None else range(self.offset, self.offset + self.rows)

    def _scan_as_stored(self, indexes: list[int]) -> pl.LazyFrame:
        """Scan the files at these indexes of `paths`, which have one scan key, with no casts."""
        paths = [self.paths[index] for index in indexes]
        if self.scan_keys[indexes[0]] is None:
            return scan_with_pyarrow(paths[0], self._headers, self._row_range)
        rows = scan_with_polars(paths, "_path" if self.hive and len(paths) > 1 else None)
        return rows if self.offset is None else rows.slice(self.offset, self.rows)

    def _scan_as_profiles(self, indexes: list[int]) -> pl.LazyFrame:
        """Scan the month's rows of the files at these indexes, renamed and cast to `Profiles`."""
        rows, headers = self._scan_as_stored(indexes), dict(self.columns.headers)
        if self.columns.has_uuid_ids:
            rows = rows.with_columns(format_uuid(pl.col(headers["point_id"])))
        schema = rows.collect_schema()
        if not self.is_within_month:
            rows = rows.filter(self._is_in_month_or_null(headers["interval_start"], schema))
        stored_columns = (
            cast_to_profile_type(name, pl.col(header), schema[header])
            for name, header in headers.items()
        )
        hive_columns = (
            cast_to_profile_type(name, self._hive_column(name, indexes), pl.String())
            for name in self.hive
        )
        return rows.select(*stored_columns, *hive_columns)

    def _hive_column(self, name: str, indexes: list[int]) -> pl.Expr:
        """Return, for each row, the value that its file's folders give to the column `name`."""
        paths = [self.paths[index] for index in indexes]
        values = [self.hive[name][index] for index in indexes]
        if len(indexes) == 1:
            return pl.lit(values[0], pl.String)
        return pl.col("_path").replace_strict(paths, values, return_dtype=pl.String)

    def _find_working_scan_key(self, index: int) -> str | None:
        """Return a file's scan key, or None if only pyarrow decodes it. Refuse a damaged file."""
        scan_key = self.scan_keys[index]
        if not self._fails_to_decode(index):
            return scan_key
        with_pyarrow = replace(self, scan_keys=(None,) * len(self.paths))
        if scan_key is None or with_pyarrow._fails_to_decode(index):
            raise damaged_file_error(self.paths[index]) from None
        return None

    def _fails_to_decode(self, index: int) -> bool:
        """Decode one of the shard's files alone, and return whether its content makes that fail."""
        path = self.paths[index]
        try:
            location_from_str(path).stat()
            every_value = pl.col(self._headers).hash().max()
            self._scan_as_stored([index]).select(every_value).collect(engine="streaming")
        except FileNotFoundError:
            raise _missing_file_error(path) from None
        except _READ_ERRORS as error:
            if is_store_error(error):
                raise explain_store_error(path, error) from None
            if getattr(error, "errno", None):
                raise
            # An error of the operating system, as Polars or pyarrow words it, is not damage.
            return not re.search(r"os error|\[Errno", str(error))
        return False

    def _is_in_month_or_null(self, header: str, schema: pl.Schema) -> pl.Expr:
        # Bounds of the column's own type let Polars skip row groups by their statistics.
        start = pl.lit(self.month.start).cast(schema[header])
        end = pl.lit(self.month.end).cast(schema[header])
        return pl.col(header).is_between(start, end, closed="left") | pl.col(header).is_null()


def split_into_shards(
    files: list[ProfileFile], month: Month, size: int = SHARD_ROWS
) -> list[Shard]:
    """Group small files, and cut large ones, into shards of about `size` rows."""
    start, end = month.start.timestamp(), month.end.timestamp()
    similar_files: dict[tuple[FileColumns, tuple[str, ...], bool], list[ProfileFile]]
    similar_files = defaultdict(list)
    shards: list[Shard] = []
    for file in files:
        weight = _count_weighted_rows(file)
        if weight > size:
            shards += _split_large_file(file, month, size * file.row_count // weight)
        else:
            is_within_month = all(group.is_within(start, end) for group in file.footer.row_groups)
            similar_files[file.footer.columns, tuple(file.hive), is_within_month].append(file)
    for (_, _, is_within_month), members in similar_files.items():
        batches: dict[int, list[ProfileFile]] = defaultdict(list)
        running_weights = accumulate(map(_count_weighted_rows, members))
        for file, running_weight in zip(members, running_weights, strict=True):
            batches[(running_weight - 1) // size].append(file)
        shards += (_make_shard(batch, month, is_within_month) for batch in batches.values())
    return shards


def read_matching_rows(
    shards: list[Shard],
    *conditions: pl.Expr,
    ids: pl.Series | None = None,
    convert: Callable[[pl.DataFrame], pl.DataFrame] = pl.DataFrame.clone,
) -> Iterator[pl.DataFrame]:
    """Yield, in chunks, the shards' matching rows, with all columns of `Profiles`.

    Args:
        shards: The shards to read.
        conditions: What a row must meet.
        ids: The points to read, or None for all.
        convert: Applied to each chunk as it is read, so that it can be made smaller at once.
    """
    # Copied, because otherwise each id that is kept would keep its whole page in memory.
    copied_id = pl.col("point_id") + ""

    def read_chunks(shard: Shard) -> list[pl.DataFrame]:
        rows = shard.scan(ids).match_to_schema(Profiles.polars_schema(), missing_columns="insert")
        rows = rows.filter(True, *conditions).with_columns(copied_id)
        return list(map(convert, rows.collect_batches(chunk_size=_CHUNK_ROWS)))

    for shard in shards:
        yield from shard.read(read_chunks)


def _make_shard(
    files: list[ProfileFile], month: Month, is_within_month: bool, rows: range | None = None
) -> Shard:
    """Return a shard of whole files that have the same columns, or of some `rows` of one file."""
    paths, scan_keys = zip(*map(_resolve_path_and_scan_key, files), strict=True)
    row_counts = [file.row_count for file in files]
    largest_file = files[row_counts.index(max(row_counts))]
    return Shard(
        month=month,
        columns=files[0].footer.columns,
        paths=paths,
        scan_keys=scan_keys,
        hive={name: [file.hive[name] for file in files] for name in files[0].hive},
        rows=sum(row_counts) if rows is None else len(rows),
        is_within_month=is_within_month,
        spelled_ids=largest_file.footer.spelled_ids,
        listed=tuple(file.listed for file in files),
        offset=None if rows is None else rows.start,
    )


def _split_large_file(file: ProfileFile, month: Month, size: int) -> Iterator[Shard]:
    """Yield shards of about `size` rows from adjacent row groups, leaving out other months'."""
    start, end = month.start.timestamp(), month.end.timestamp()
    # The `rows` before `position` are collected for the next shard.
    position, rows, is_within_month = 0, 0, True
    for group in file.footer.row_groups:
        is_wanted = group.overlaps(start, end)
        if rows and (not is_wanted or rows >= size):
            yield _make_shard([file], month, is_within_month, range(position - rows, position))
            rows, is_within_month = 0, True
        position += group.rows
        if is_wanted:
            rows += group.rows
            is_within_month &= group.is_within(start, end)
    if rows:
        yield _make_shard([file], month, is_within_month, range(position - rows, position))


def _resolve_path_and_scan_key(file: ProfileFile) -> tuple[str, str | None]:
    """Return a file's absolute path and its scan key.

    The key is None for a path that isn't UTF-8, because Polars can't open one.
    """
    path = file.listed.path
    if "://" not in path and not os.path.isabs(path):  # noqa: PTH117
        path = str(file.path.absolute())
    return path, file.footer.scan_key if printable_name(path) == path else None


def _count_weighted_rows(file: ProfileFile) -> int:
    """Return how many ordinary rows would take as much memory to sum as this file."""
    return file.row_count * (_SHUFFLED_ROW_WEIGHT if file.footer.is_shuffled else 1)


def _explain_remote_read_error(paths: tuple[str, ...], error: BaseException) -> Exception:
    """Return a store's error in plain words, for the path that it mentions or else the first."""
    path = next((path for path in paths if location_from_str(path).name in str(error)), paths[0])
    explained = explain_store_error(path, error)
    return _missing_file_error(path) if isinstance(explained, FileNotFoundError) else explained


def _missing_file_error(path: str) -> SadzbaError:
    return SadzbaError(
        f"{path} is not there to read. If it was moved during the run, run again. On a "
        "cluster, each worker needs the files at this same path."
    )
