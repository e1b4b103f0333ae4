"""What `import` tells the terminal."""

from collections.abc import Iterator

import polars as pl

from flows.importing.exports import INTERVAL
from flows.importing.revisions import newest
from flows.importing.store import Stored
from flows.reports.text import counted, table
from schemas.inputs import SERIES
from schemas.names import TIME_ZONE
from transforms.money import plain
from transforms.month import QUARTER_HOUR
from transforms.profiles.sums import in_range

_SHOWN = 20
_START = pl.col("interval_start").dt.convert_time_zone(TIME_ZONE)
_EFFECTS = {
    "new": "new",
    "corrected": "corrected, as a higher revision",
    "unchanged": "as they were",
    "outdated": "left out, as a higher revision is there",
}


def summary(files: list[Stored]) -> Iterator[str]:
    for file in files:
        if file.effects is None:
            yield f"{file.export.path}: already imported, as {file.path}. Nothing changed."
        else:
            counts = (
                f"{file.effects[it]:,} {words}"
                for it, words in _EFFECTS.items()
                if it in file.effects
            )
            yield f"{file.export.path} -> {file.path}"
            yield f"  Intervals: {'; '.join(counts) or 'as in the other files'}."
    rows = newest(pl.concat(file.export.rows for file in files))
    points = _by_point(rows)
    yield from ["", f"{counted(len(points), 'point')}:", *table(points, _SHOWN)]
    notes = [*dict.fromkeys(it for file in files for it in file.export.notes), *_warnings(rows)]
    if notes:
        yield from ["", *notes[-_SHOWN:]]


def _by_point(rows: pl.DataFrame) -> pl.DataFrame:
    def figure(value: pl.Expr) -> pl.Expr:
        return plain(value.cast(pl.Decimal(38, 6)))

    active = pl.col("active_kwh")
    length = (_START.max() - _START.min()).dt.total_minutes() // 15 + 1
    sums = {
        name.removeprefix("active_"): pl.when(pl.col(name).count() > 0).then(pl.col(name).sum())
        for name in SERIES
        if name == "active_kwh" or rows[name].count()
    }
    return (
        rows.group_by(INTERVAL)
        .agg(pl.col(SERIES).max().cast(pl.Decimal(38, 6)), pl.col("quality").max())
        .group_by("point_id")
        .agg(
            _START.min().dt.strftime("%Y-%m-%d %H:%M").alias("from"),
            (_START.max() + QUARTER_HOUR).dt.strftime("%Y-%m-%d %H:%M").alias("to"),
            **{name: figure(it) for name, it in sums.items()},
            peak_kw=figure(active.filter(pl.col("quality").is_null()).max() * 4),
            estimated=(pl.col("quality") == "estimated").sum(),
            gaps=length - active.count(),
        )
        .sort("point_id")
    )


def _warnings(rows: pl.DataFrame) -> Iterator[str]:
    faults = {
        "given twice with different values": pl.any_horizontal(
            pl.col(SERIES).drop_nulls().n_unique().over(INTERVAL) > 1
        ),
        "below 0 or above 1,000,000": ~pl.all_horizontal(map(in_range, SERIES)),
    }
    for fault, faulty in faults.items():
        found = rows.filter(faulty).select("point_id", _START).unique().sort(INTERVAL)
        if len(found):
            point, start = found.row(0)
            yield (
                f"Warning: {counted(len(found), 'interval')} {fault}, the first of {point} at "
                f"{start:%Y-%m-%d %H:%M}. That holds the point until a corrected file is imported."
            )
