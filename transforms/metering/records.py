"""The rows that count, once repeats and older revisions are set aside."""

import polars as pl

from schemas.inputs import BANDS, MAX_INTERVAL_KWH, QUALITIES, SERIES, Profiles
from transforms.metering.placement import SLOT_MICROSECONDS, STAMP
from transforms.metering.revisions import is_newest_revision
from transforms.metering.sums import counted_values, millionths, plainly_sound

INTERVAL = ("point", "interval_start")
ON_QUARTER = (STAMP % SLOT_MICROSECONDS == 0).fill_null(False)
USABLE = ON_QUARTER & ~pl.col("conflict") & pl.col("fault").is_null()
_VALUES = (*SERIES, "band", "quality", "fault")


def parted(rows: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The records of the rows that are sound and come once, as most do, and of the others.

    Values are in millionths. Of the others, an interval has several only if they are in `conflict`,
    and a bad value is described in `fault`.
    """
    interval = rows.select(pl.col("point").hash() ^ STAMP.hash(1)).to_series()
    once = pl.lit(~interval.is_in(interval.filter(~interval.is_first_distinct()).implode()))
    plain = rows.select(once & ON_QUARTER & plainly_sound(rows.columns)).to_series()
    others = pl.concat([rows.filter(~plain), Profiles.no_rows().drop("point_id")], how="diagonal")
    newest = (
        _cleaned(others)
        .filter(is_newest_revision(INTERVAL))
        .unique([*INTERVAL, *_VALUES])
        .with_columns(conflict=pl.len().over(INTERVAL) > 1)
    )
    sound = rows.drop("revision", strict=False).filter(plain)
    return sound.with_columns(counted_values(rows.columns)), newest


def records_of(rows: pl.DataFrame) -> pl.DataFrame:
    """One row per `point` and interval that has a single sound value."""
    sound, others = parted(rows)
    both = pl.concat([sound, others.filter(USABLE)], how="diagonal")
    return both.with_columns(pl.col("estimated").fill_null(False))


def _cleaned(rows: pl.DataFrame) -> pl.DataFrame:
    words = rows.with_columns(
        band=pl.col("band").str.strip_chars().str.to_uppercase().replace("", None),
        quality=pl.col("quality")
        .str.strip_chars()
        .str.to_lowercase()
        .replace(["", "measured"], None),
        revision=pl.col("revision").fill_null(0),
    )
    known = pl.col("quality").ne_missing("missing")
    in_range = {name: pl.col(name).is_between(0, MAX_INTERVAL_KWH) for name in SERIES}
    valid = {name: it | ~known for name, it in in_range.items()}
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
        *(pl.when(known, in_range[name]).then(millionths(name)) for name in SERIES),
        estimated=pl.col("quality").eq_missing("estimated"),
    )
