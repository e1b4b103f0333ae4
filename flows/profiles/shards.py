"""Cuts a month's profile files into shards, and reads each in the canonical columns and types."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path

import polars as pl

from flows.basics.errors import SadzbaError
from flows.profiles.catalogue import ProfileFile, overlaps
from flows.profiles.footers import damaged
from flows.profiles.shapes import Shape
from schemas.dtypes import INSTANT
from schemas.inputs import SERIES, Profiles
from transforms.basics.month import Month

SHARD_ROWS = 32_000_000
_CHUNK_ROWS = 1_000_000
_READ_ERRORS = (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError)


@dataclass(frozen=True)
class Shard:
    """Whole files of one shape, or a run of one file's row groups from `offset` on."""

    month: Month
    shape: Shape
    paths: tuple[str, ...]
    hive: dict[str, list[str | None]]
    rows: int
    within_month: bool
    spelled_ids: bool
    offset: int | None = None

    def scan(self) -> pl.LazyFrame:
        """The month's rows, and those with no stamp, in the columns that the files have."""
        by_path = "_path" if self.hive else None
        rows = pl.scan_parquet(
            list(self.paths), glob=False, hive_partitioning=False, include_file_paths=by_path
        )
        if self.offset is not None:
            rows = rows.slice(self.offset, self.rows)
        schema, headers = rows.collect_schema(), dict(self.shape.headers)
        if not self.within_month:
            rows = rows.filter(self._in_month(headers["interval_start"], schema))
        from_file = [_canonical(name, pl.col(it), schema[it]) for name, it in headers.items()]
        from_path = [
            _canonical(
                name,
                pl.col("_path").replace_strict(self.paths, values, return_dtype=pl.String),
                pl.String(),
            )
            for name, values in self.hive.items()
        ]
        return rows.select(*from_file, *from_path)

    def scan_all_columns(self) -> pl.LazyFrame:
        rows, schema = self.scan(), Profiles.polars_schema()
        absent = schema.keys() - rows.collect_schema().keys()
        return rows.with_columns(pl.lit(None, schema[name]).alias(name) for name in absent).select(
            schema.names()
        )

    @contextmanager
    def naming_damage(self) -> Iterator[None]:
        """A sound footer may sit on damaged pages, and Polars doesn't say in which file."""
        try:
            yield
        except _READ_ERRORS as error:
            for path in self.paths:
                _check_readable(Path(path))
            if isinstance(error, OSError):
                raise
            reason = str(error).splitlines()[0]
            raise SadzbaError(
                f"{self.paths[0]}, or a file read with it, failed ({reason}). If it changed during "
                "the run, run again; else write it again with `sadzba import`."
            ) from None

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
        if _rows(file) > size:
            shards += _slices(file, month, size)
        else:
            within = all(start <= it.first and it.last < end for it in groups)
            alike[file.footer.shape, tuple(file.hive), within].append(file)
    for (shape, columns, within), members in alike.items():
        batches: dict[int, list[ProfileFile]] = defaultdict(list)
        for file, total in zip(members, accumulate(map(_rows, members)), strict=True):
            batches[(total - 1) // size].append(file)
        for batch in batches.values():
            hive = {name: [file.hive[name] for file in batch] for name in columns}
            paths = tuple(str(file.path.absolute()) for file in batch)
            rows, spelled = sum(map(_rows, batch)), max(batch, key=_rows).footer.spelled_ids
            shards.append(Shard(month, shape, paths, hive, rows, within, spelled))
    return shards


def rows_of(shards: list[Shard], wanted: pl.Expr) -> Iterator[pl.DataFrame]:
    """Some of the shards' rows, in all the profile's columns, a chunk at a time."""
    # Copied, or each id that is kept would keep its whole page in memory.
    copied = pl.col("point_id") + ""
    for shard in shards:
        with shard.naming_damage():
            rows = shard.scan_all_columns().filter(wanted)
            yield from rows.with_columns(copied).collect_batches(chunk_size=_CHUNK_ROWS)


def _rows(file: ProfileFile) -> int:
    return sum(group.rows for group in file.footer.row_groups)


def _slices(file: ProfileFile, month: Month, size: int) -> Iterator[Shard]:
    start, end = month.start.timestamp(), month.end.timestamp()
    hive = {name: [value] for name, value in file.hive.items()}
    position, rows, within = 0, 0, True
    for group in (*file.footer.row_groups, None):
        wanted = group is not None and overlaps(group, start, end)
        if rows and (not wanted or rows >= size):
            yield Shard(
                month,
                file.footer.shape,
                (str(file.path.absolute()),),
                hive,
                rows,
                within,
                file.footer.spelled_ids,
                position - rows,
            )
            rows, within = 0, True
        if group:
            position += group.rows
            rows += group.rows * wanted
            within &= not wanted or (start <= group.first and group.last < end)


def _canonical(name: str, column: pl.Expr, dtype: pl.DataType) -> pl.Expr:
    if isinstance(dtype, pl.Datetime):
        zoned = column if dtype.time_zone else column.dt.replace_time_zone("UTC")
        return zoned.cast(INSTANT).alias(name)
    if name in SERIES and dtype.is_float() and dtype != pl.Float64:
        # As the decimal that it prints as: 0.1, not 0.10000000149.
        column = column.cast(pl.String)
    elif name not in SERIES and dtype.is_float():
        column = column.fill_nan(None)
    return column.cast(Profiles.polars_schema()[name]).alias(name)


def _check_readable(path: Path) -> None:
    try:
        scan = pl.scan_parquet(path, glob=False, hive_partitioning=False)
        scan.select(pl.all().hash().max()).collect(engine="streaming")
    except FileNotFoundError:
        raise SadzbaError(
            f"{path} is not there to read. If it was moved during the run, run again. On a "
            "cluster, each worker needs the files at this same path."
        ) from None
    except _READ_ERRORS as error:
        if "os error" not in str(error):
            raise damaged(path) from None
