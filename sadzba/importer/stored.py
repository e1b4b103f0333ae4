"""Reads what profiles/ holds for the intervals of an import."""

import re
from collections.abc import Iterator
from itertools import chain

import polars as pl

from sadzba.importer.storage.digests import DIGITS
from sadzba.importer.storage.interval_keys import INTERVAL, LABELS, is_among, is_repeated, parted
from sadzba.profiles.catalogue import Catalogue, ProfileFile
from sadzba.profiles.shards import rows_of, shards_of
from sadzba.tabular.cells import distinct
from schemas.inputs import SERIES, Profiles
from transforms.common.month import Month

METERS = ("meter", "shares")
"""Columns that only `import` reads: a row's meter, or each one's share if the row is a sum."""
_OWN_NAME = re.compile(rf"-[0-9a-f]{{{DIGITS}}}\.parquet$")
_REVISION = pl.col("revision")


def newest_stored(wanted: pl.DataFrame, catalogue: Catalogue) -> pl.DataFrame:
    """The highest revision of each of the wanted rows' intervals, spelt as an import has them."""
    points = distinct(wanted["point_id"])
    catalogue = catalogue.of_points(points)
    hours = wanted["interval_start"].unique().dt.truncate("1h").unique()
    files = {month: catalogue.touching(month) for month in set(map(Month.containing, hours))}
    shards = [it for month, own in files.items() for it in shards_of(own, month)]
    chunks = rows_of(shards, pl.col("point_id").is_in(points.implode()))
    rows = pl.concat(map(_as_imported, chain([Profiles.no_rows()], chunks)))
    rows, _ = parted(rows, is_among(wanted, rows))
    named = {it.path: it for own in files.values() for it in own if _OWN_NAME.search(it.name)}
    meters = list(_meters_in(list(named.values()), points)) if len(rows) else []
    rows = newest(rows)
    if meters:
        known = pl.concat(meters).unique(["interval", "revision"], keep="first")
        return rows.join(known, ["interval", "revision"], "left")
    return rows.with_columns(pl.lit(None, pl.Categorical).alias(it) for it in METERS)


def newest(rows: pl.DataFrame) -> pl.DataFrame:
    twins, singles = parted(rows, is_repeated(rows["interval"]))
    twins = twins.filter(_REVISION == _REVISION.max().over("interval")).unique()
    return pl.concat([singles, twins])


def _as_imported(rows: pl.DataFrame) -> pl.DataFrame:
    on_a_quarter = pl.col("interval_start").dt.epoch("us") % (900 * 10**6) == 0
    return (
        rows.filter(on_a_quarter)
        .with_columns(
            pl.col(SERIES).round(6),
            pl.col("band").str.to_uppercase(),
            pl.col("quality").str.to_lowercase().replace(["", "measured"], None),
            _REVISION.fill_null(0),
        )
        .with_columns(pl.col(LABELS).cast(pl.Categorical))
        .with_columns(INTERVAL)
    )


def _meters_in(files: list[ProfileFile], points: pl.Series) -> Iterator[pl.DataFrame]:
    for file in files:
        with file.path.open("rb") as content:
            rows = pl.scan_parquet(content)
            if present := [it for it in METERS if it in rows.collect_schema()]:
                yield (
                    rows.filter(pl.col("point_id").is_in(points.implode()))
                    .with_columns(pl.lit(None).alias(it) for it in METERS if it not in present)
                    .with_columns(pl.col("point_id", *METERS).cast(pl.Categorical))
                    .select(INTERVAL, "revision", *METERS)
                    .collect(engine="streaming")
                )
