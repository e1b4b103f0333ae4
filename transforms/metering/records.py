"""The rows that count, once repeats and older revisions are set aside, and their faults."""

from collections.abc import Iterator

import polars as pl

from schemas.findings import Held, Warned
from schemas.inputs import BANDS, QUALITIES, SERIES
from schemas.names import TIME_ZONE
from transforms.basics.findings import found
from transforms.basics.money import MILLION, plain
from transforms.metering.placement import SLOT_MICROSECONDS, STAMP
from transforms.metering.runs import INTERVAL_HASH
from transforms.metering.sums import in_range, millionths

_INTERVAL = ("point_id", "interval_start")
_VALUES = (*SERIES, "band", "quality", "fault")
_AT = pl.col("interval_start").dt.convert_time_zone(TIME_ZONE)
ON_QUARTER = (STAMP % SLOT_MICROSECONDS == 0).fill_null(False)


def records_of(rows: pl.DataFrame) -> pl.DataFrame:
    """One row per point and interval, in millionths; several only where they are in `conflict`."""
    cleaned = _cleaned(rows)
    # Few intervals come twice, so a hash finds them first and only those are compared.
    repeated = cleaned.select(INTERVAL_HASH.is_duplicated()).to_series()
    newest = (
        cleaned.filter(repeated)
        .filter(is_newest())
        .unique([*_INTERVAL, *_VALUES])
        .with_columns(conflict=pl.len().over(_INTERVAL) > 1)
    )
    return pl.concat([cleaned.filter(~repeated).with_columns(conflict=False), newest])


def is_newest() -> pl.Expr:
    revision = pl.col("revision").fill_null(0)
    return revision == revision.max().over(_INTERVAL)


def _cleaned(rows: pl.DataFrame) -> pl.DataFrame:
    """A bad value is described in `fault`, and an interval marked missing has no values."""
    words = rows.with_columns(
        band=pl.col("band").str.strip_chars().str.to_uppercase().replace("", None),
        quality=pl.col("quality")
        .str.strip_chars()
        .str.to_lowercase()
        .replace(["", "measured"], None),
        revision=pl.col("revision").fill_null(0),
    )
    known = pl.col("quality").ne_missing("missing")
    valid = {name: in_range(name) | ~known for name in SERIES}
    valid |= {"band": pl.col("band").is_in(BANDS), "quality": pl.col("quality").is_in(QUALITIES)}
    sound = pl.all_horizontal(valid.values()).fill_null(True)
    fault = pl.coalesce(
        pl.when(~it).then(pl.format(f"{name} is {{}}", name)) for name, it in valid.items()
    )
    described = [
        words.filter(sound).with_columns(fault=pl.lit(None, pl.String)),
        words.filter(~sound).with_columns(fault=fault),
    ]
    return pl.concat(described).with_columns(
        *(pl.when(known, in_range(name)).then(millionths(name)) for name in SERIES),
        estimated=pl.col("quality").eq_missing("estimated"),
    )


def faults_in(records: pl.DataFrame) -> Iterator[pl.DataFrame]:
    def first_per_point(when: pl.Expr) -> pl.DataFrame:
        rows = records.filter(when).sort("interval_start", "fault")
        return rows.group_by("point_id").agg(
            pl.col("fault").first(), at=_AT.first(), count=_AT.n_unique()
        )

    yield found(
        first_per_point(~ON_QUARTER),
        Held.BAD_STAMP,
        "Stamps off the quarter-hour, or empty: {count}, the first at {exactly}. Correct or remove "
        "those rows in profiles/.",
        exactly=pl.col("at").dt.strftime("%Y-%m-%d %H:%M:%S%.f %Z"),
    )
    yield found(
        first_per_point(pl.col("fault").is_not_null()),
        Held.BAD_VALUE,
        "Intervals with a bad value: {count}, the first at {at}, where {fault}. Energy must be "
        "from 0 to 1,000,000, band VT or NT, and quality measured, estimated or missing. Supply "
        "the right values with a higher `revision`.",
    )
    yield _conflicts(records.filter("conflict", ON_QUARTER))


def _conflicts(rows: pl.DataFrame) -> pl.DataFrame:
    figures = [pl.format(f"{name} {{}}", as_text(pl.col(name))) for name in SERIES]
    version = pl.concat_str(*figures, "band", "quality", "fault", separator=", ", ignore_nulls=True)
    first = pl.col("interval_start") == pl.col("interval_start").min()
    conflicts = (
        rows.with_columns(version=version.replace("", "no values"))
        .group_by("point_id")
        .agg(
            at=_AT.min(),
            count=_AT.n_unique(),
            revision=pl.col("revision").filter(first).max(),
            versions=pl.col("version").filter(first).sort().head(3).str.join(") and ("),
        )
    )
    return found(
        conflicts,
        Held.CONFLICT,
        "Intervals given more than once with different values: {count}, the first at {at}, as "
        "({versions}). Remove the wrong rows from profiles/, or give the right ones a `revision` "
        "above {revision}.",
    )


def uncontracted_energy(records: pl.DataFrame) -> pl.DataFrame:
    """Of values in conflict, the highest counts."""
    day = _AT.dt.date()
    energy = (
        records.filter(pl.col("active_kwh") > 0)
        .group_by(_INTERVAL)
        .agg(pl.col("active_kwh").max())
        .group_by("point_id")
        .agg(pl.col("active_kwh").sum(), first=day.min(), last=day.max())
    )
    return found(
        energy,
        Warned.UNCONTRACTED_ENERGY,
        "{kwh} kWh from {first} to {last} fall under no contract and are not billed. Add a "
        "contract row, or correct the point's id or dates.",
        kwh=as_text(pl.col("active_kwh")),
    )


def as_text(count: pl.Expr) -> pl.Expr:
    return plain(count.cast(pl.Decimal(38, 6)) / MILLION)
