"""What `import` tells the terminal."""

from collections.abc import Iterator

import polars as pl

from flows.basics.text import counted, table
from flows.importing.exports import INTERVAL
from flows.importing.revisions import as_imported
from flows.importing.store import Imported, Stored
from schemas.inputs import SERIES
from schemas.names import TIME_ZONE
from transforms.basics.money import plain
from transforms.basics.month import QUARTER_HOUR
from transforms.metering.sums import in_range

_SHOWN = 20
_START = pl.col("interval_start").dt.convert_time_zone(TIME_ZONE)
_EFFECTS = {
    "new": "new",
    "corrected": "corrected, as a higher revision",
    "emptied": "that had a value are now gaps",
    "unchanged": "as they were",
    "outdated": "left out, as a higher revision is there",
}


def summary(imported: Imported) -> Iterator[str]:
    for file in imported.files:
        yield from _effects(file)
    rows = as_imported(imported.in_force)
    points = _by_point(rows)
    yield from ["", f"{counted(len(points), 'point')}, as now in force:", *table(points, _SHOWN)]
    notes = dict.fromkeys(it for file in imported.files for it in file.export.notes)
    if remarks := [*notes, *_warnings(rows)]:
        yield from ["", *remarks[-_SHOWN:]]


def _effects(file: Stored) -> Iterator[str]:
    if file.written:
        counts = (f"{file.effects[it]:,} {_EFFECTS[it]}" for it in _EFFECTS if it in file.effects)
        yield f"{file.export.path} -> {file.path}"
        yield f"  Intervals: {'; '.join(counts) or 'as in the other files'}."
        return
    yield f"{file.export.path}: already imported, as {file.path}. Nothing changed."
    if overridden := sum(file.effects.get(it, 0) for it in ("new", "corrected", "emptied")):
        yield (
            f"  Warning: other values than this file's are in force for "
            f"{counted(overridden, 'interval')}. To put its own back, import it with --again."
        )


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
        .agg(pl.col(SERIES).max().cast(pl.Decimal(38, 6), strict=False), pl.col("quality").max())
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
                f"{start:%Y-%m-%d %H:%M}. That holds the point until the right file is imported "
                "alone, with --again if it is one of these."
            )
