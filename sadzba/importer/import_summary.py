"""Describes the result of an import for the terminal."""

from collections.abc import Iterator

import polars as pl

from sadzba.common.text import first_lines, format_count, format_table
from sadzba.importer.importing import ImportResult
from sadzba.importer.storage.interval_keys import (
    describe_first_interval,
    is_repeated,
    split_rows,
    to_millionths,
)
from sadzba.importer.storage.profile_files import StoredExport
from sadzba.importer.storage.revisions import EFFECT_DESCRIPTIONS
from schemas.inputs import MAX_INTERVAL_KWH, SERIES
from schemas.names import TIME_ZONE
from transforms.common.money import as_plain_text
from transforms.common.month import QUARTER_HOUR

_MAX_LINES = 20
_INTERVALS_PER_DAY = 96


def summarize_import(result: ImportResult) -> Iterator[str]:
    """Yield the summary's lines: what each file did, each point's totals, notes and warnings."""
    for file in result.files:
        yield from _describe_file(file)
    # All rows in force for an interval have the same revision. If they differ, the point is held.
    repeated, single = split_rows(result.in_force, is_repeated(result.in_force["interval"]))
    merged = repeated.group_by("interval", "point_id", "interval_start").agg(
        pl.col(SERIES).max(), pl.col("quality").drop_nulls().first()
    )
    totals = _total_by_point(pl.concat([single.select(merged.columns), merged]))
    yield ""
    yield f"{format_count(len(totals), 'point')}, as now in force:"
    yield from format_table(totals, _MAX_LINES)

    remarks = [
        *dict.fromkeys(result.notes),
        *_describe_summed_meters(result.in_force),
        *_describe_unknown_points(totals, result.contracted.points),
    ]
    notes = [remark for remark in remarks if not remark.startswith("Warning")]
    warnings = list_warnings(result)
    if notes or warnings:
        yield ""
        # Only the notes are cut short, so that no warning is lost among many files.
        yield from first_lines(notes, _MAX_LINES, "notes")
        yield from warnings


def list_warnings(result: ImportResult) -> list[str]:
    """List the signs that a file may be misread. `ingest` rejects a file that draws any."""
    repeated, _ = split_rows(result.in_force, is_repeated(result.in_force["interval"]))
    return [
        *(note for note in dict.fromkeys(result.notes) if note.startswith("Warning")),
        *_warn_of_invalid_intervals(result.in_force, repeated),
    ]


def describe_effects(effect_counts: dict[str, int]) -> str:
    """Return a sentence that counts a file's new, corrected and other intervals."""
    counts = [
        f"{effect_counts[effect]:,} {description}"
        for effect, description in EFFECT_DESCRIPTIONS.items()
        if effect in effect_counts
    ]
    return f"Intervals: {'; '.join(counts) or 'as in the other files'}."


def format_local_time(instant: pl.Expr) -> pl.Expr:
    """Format an instant as "2018-01-31 06:15", in local time."""
    return instant.dt.convert_time_zone(TIME_ZONE).dt.strftime("%Y-%m-%d %H:%M")


def _describe_file(file: StoredExport) -> Iterator[str]:
    """Yield the lines that say where one export was stored, and what it changed."""
    effects = file.effect_counts
    if effects is None:
        yield f"{file.export.path}: already imported, as {file.path}. Nothing changed."
        if file.overridden_count:
            yield (
                f"  Warning: other values than this file's are in force for "
                f"{format_count(file.overridden_count, 'interval')}. To put its own back, import "
                "it with --again."
            )
        return
    yield f"{file.export.path} -> {file.path}"
    yield f"  {describe_effects(effects)}"
    if effects.get("corrected", 0) >= max(_INTERVALS_PER_DAY, 9 * effects.get("unchanged", 0)):
        yield (
            "  Warning: nearly every stored value was replaced. If this file is another "
            "meter's or another point's, first import the former one with --again."
        )


def _total_by_point(rows: pl.DataFrame) -> pl.DataFrame:
    """Return one row for each point: its period, energy, measured peak, estimates and gaps."""

    def format_millionths(name: str) -> pl.Expr:
        return as_plain_text(pl.col(name).cast(pl.Decimal(38, 6)) / 10**6)

    shown_series = [series for series in SERIES if series == "active_kwh" or rows[series].count()]
    is_measured = pl.col("quality").is_null()
    interval_count = (pl.col("last") - pl.col("first")).dt.total_minutes() // 15 + 1
    return (
        rows.lazy()
        .group_by("point_id")
        .agg(
            *(to_millionths(series).cast(pl.Int128).sum() for series in shown_series),
            *(pl.col(series).count().alias(f"{series}_count") for series in shown_series),
            first=pl.col("interval_start").min(),
            last=pl.col("interval_start").max(),
            peak_kw=pl.when(is_measured).then(to_millionths("active_kwh") * 4).max(),
            estimated=(pl.col("quality") == "estimated").sum(),
        )
        .collect(engine="streaming")
        .select(
            pl.col("point_id").cast(pl.String),
            format_local_time(pl.col("first")).alias("from"),
            format_local_time(pl.col("last") + QUARTER_HOUR).alias("to"),
            *(
                pl.when(pl.col(f"{series}_count") > 0)
                .then(format_millionths(series))
                .alias(series.removeprefix("active_"))
                for series in shown_series
            ),
            format_millionths("peak_kw").alias("peak_kw"),
            "estimated",
            gaps=interval_count - pl.col("active_kwh_count"),
        )
        .sort("point_id")
    )


def _describe_summed_meters(rows: pl.DataFrame) -> Iterator[str]:
    """Yield a note for each point whose values are the sum of several meters."""
    if not rows["shares"].count():
        return
    entries = pl.col("shares").cast(pl.String).str.extract_all(r'"meter":"(?:[^"\\]|\\.)*"')
    meters_by_point = rows.drop_nulls("shares").select("point_id", entries.list.join(" and "))
    for point, meters in meters_by_point.unique().sort(pl.all()).rows():
        names = meters.replace('"meter":', "")
        yield f"{point} is the sum of the meters {names}. A correction replaces its meter's share."


def _describe_unknown_points(totals: pl.DataFrame, contracted: frozenset[str]) -> Iterator[str]:
    """Yield a note if there are contracts, and they lack some of the imported points."""
    unknown = totals.remove(pl.col("point_id").is_in(list(contracted)))["point_id"]
    if contracted and len(unknown):
        yield (
            f"The contracts lack {format_count(len(unknown), 'point')}, such as {unknown[0]}. If "
            "they have it under another id, delete the Parquet file named above, and import "
            "again with --point or --rename."
        )


def _warn_of_invalid_intervals(rows: pl.DataFrame, repeated: pl.DataFrame) -> Iterator[str]:
    """Yield a warning about conflicting or impossible values, which will hold their point."""
    conflicts = pl.any_horizontal(pl.col(SERIES).drop_nulls().n_unique().over("interval") > 1)
    is_out_of_range = pl.any_horizontal(~pl.col(SERIES).is_between(0, MAX_INTERVAL_KWH))
    rows_by_fault = {
        "given twice with different values": repeated.filter(conflicts),
        "below 0 or above 1,000,000": rows.filter(is_out_of_range),
    }
    for fault, faulty in rows_by_fault.items():
        if len(faulty):
            yield (
                f"Warning: {format_count(faulty['interval'].n_unique(), 'interval')} {fault}, "
                f"the first of {describe_first_interval(faulty)}. That holds the point until the "
                "right file is imported alone, with --again if it is one of these."
            )
