"""What `import` tells the terminal."""

from collections.abc import Iterator

import polars as pl

from sadzba.common.text import format_count, format_table
from sadzba.importer.context import Context
from sadzba.importer.parsing.row_errors import first_interval
from sadzba.importer.storage.interval_keys import is_repeated, millionths, parted
from sadzba.importer.storage.profile_files import Imported, Stored
from sadzba.importer.storage.revisions import EFFECTS
from schemas.inputs import MAX_INTERVAL_KWH, SERIES
from schemas.names import TIME_ZONE
from transforms.common.money import as_plain_text
from transforms.common.month import QUARTER_HOUR

_SHOWN = 20
_A_DAY = 96
_START = pl.col("interval_start")


def summary(imported: Imported, context: Context) -> Iterator[str]:
    for file in imported.files:
        yield from _effects(file)
    twins, singles = parted(imported.in_force, is_repeated(imported.in_force["interval"]))
    merged = twins.group_by("interval", "point_id", "interval_start").agg(
        pl.col(SERIES).max(), pl.col("quality").drop_nulls().first()
    )
    points = _by_point(pl.concat([singles.select(merged.columns), merged]))
    yield from [
        "",
        f"{format_count(len(points), 'point')}, as now in force:",
        *format_table(points, _SHOWN),
    ]
    remarks = [*dict.fromkeys(context.notes), *_sums(imported.in_force)]
    remarks += [*_uncontracted(points, context), *_faults(imported.in_force, twins)]
    # However many the files, no warning is crowded out.
    warnings = [it for it in remarks if it.startswith("Warning")]
    notes = [it for it in remarks if not it.startswith("Warning")]
    more = [f"... and {len(notes) - _SHOWN:,} more notes."] * (len(notes) > _SHOWN)
    if remarks:
        yield from ["", *notes[:_SHOWN], *more, *warnings]


def _effects(file: Stored) -> Iterator[str]:
    if file.effects is not None:
        counts = (f"{file.effects[it]:,} {EFFECTS[it]}" for it in EFFECTS if it in file.effects)
        yield f"{file.export.path} -> {file.path}"
        yield f"  Intervals: {'; '.join(counts) or 'as in the other files'}."
        if file.effects.get("corrected", 0) >= max(_A_DAY, 9 * file.effects.get("unchanged", 0)):
            yield (
                "  Warning: nearly every stored value was replaced. If this file is another "
                "meter's or another point's, first import the former one with --again."
            )
        return
    yield f"{file.export.path}: already imported, as {file.path}. Nothing changed."
    if file.overridden:
        yield (
            f"  Warning: other values than this file's are in force for "
            f"{format_count(file.overridden, 'interval')}. To put its own back, import it "
            "with --again."
        )


def _by_point(rows: pl.DataFrame) -> pl.DataFrame:
    def figure(name: str) -> pl.Expr:
        return as_plain_text(pl.col(name).cast(pl.Decimal(38, 6)) / 10**6)

    def local(instant: pl.Expr) -> pl.Expr:
        return instant.dt.convert_time_zone(TIME_ZONE).dt.strftime("%Y-%m-%d %H:%M")

    shown = [it for it in SERIES if it == "active_kwh" or rows[it].count()]
    is_measured = pl.col("quality").is_null()
    length = (pl.col("last") - pl.col("first")).dt.total_minutes() // 15 + 1
    return (
        rows.lazy()
        .group_by("point_id")
        .agg(
            *(millionths(it).cast(pl.Int128).sum() for it in shown),
            *(pl.col(it).count().alias(f"{it}_count") for it in shown),
            first=_START.min(),
            last=_START.max(),
            peak_kw=pl.when(is_measured).then(millionths("active_kwh") * 4).max(),
            estimated=(pl.col("quality") == "estimated").sum(),
        )
        .collect(engine="streaming")
        .select(
            pl.col("point_id").cast(pl.String),
            local(pl.col("first")).alias("from"),
            local(pl.col("last") + QUARTER_HOUR).alias("to"),
            *(
                pl.when(pl.col(f"{it}_count") > 0)
                .then(figure(it))
                .alias(it.removeprefix("active_"))
                for it in shown
            ),
            figure("peak_kw").alias("peak_kw"),
            "estimated",
            gaps=length - pl.col("active_kwh_count"),
        )
        .sort("point_id")
    )


def _sums(rows: pl.DataFrame) -> Iterator[str]:
    if not rows["shares"].count():
        return
    names = pl.col("shares").cast(pl.String).str.extract_all(r'"meter":"(?:[^"\\]|\\.)*"')
    meters = rows.drop_nulls("shares").select("point_id", names.list.join(" and "))
    for point, own in meters.unique().sort(pl.all()).rows():
        own = own.replace('"meter":', "")
        yield f"{point} is the sum of the meters {own}. A correction replaces its meter's share."


def _uncontracted(points: pl.DataFrame, context: Context) -> Iterator[str]:
    known = context.contracted.points
    strangers = points.remove(pl.col("point_id").is_in(list(known)))["point_id"]
    if known and len(strangers):
        yield (
            f"The contracts lack {format_count(len(strangers), 'point')}, such "
            f"as {strangers[0]}. If "
            "they have it under another id, delete the Parquet file named above, and import "
            "again with --point or --rename."
        )


def _faults(rows: pl.DataFrame, twins: pl.DataFrame) -> Iterator[str]:
    differ = pl.any_horizontal(pl.col(SERIES).drop_nulls().n_unique().over("interval") > 1)
    beyond = pl.any_horizontal(~pl.col(SERIES).is_between(0, MAX_INTERVAL_KWH))
    faults = {
        "given twice with different values": twins.filter(differ),
        "below 0 or above 1,000,000": rows.filter(beyond),
    }
    for fault, found in faults.items():
        if len(found):
            yield (
                f"Warning: {format_count(found['interval'].n_unique(), 'interval')} {fault}, "
                "the first "
                f"of {first_interval(found)}. That holds the point until the right file is "
                "imported alone, with --again if it is one of these."
            )
