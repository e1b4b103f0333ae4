"""Two meters at one point: one takes over from the other, or their values are added up.

A sum keeps each meter's values in its `shares`, so that a correction replaces only its own.
"""

import polars as pl

from sadzba.common.errors import InputError
from sadzba.importer.options import Overlap
from sadzba.importer.parsing.row_errors import first_interval
from sadzba.importer.parts import GIVEN
from sadzba.importer.storage.interval_keys import millionths
from schemas.inputs import SERIES

FIRST = "first"
"""The name of a meter that had none when another was added to it."""
_SHARE = pl.Struct({"meter": pl.String, **dict.fromkeys(SERIES, pl.Float64), "quality": pl.String})
_METER, _NEW, _ACTIVE = pl.col("meter"), pl.col("new"), pl.col("active_kwh")
HOLDS = pl.any_horizontal(pl.col(SERIES).is_not_null())
_KEY = ["interval", "point_id", "interval_start"]


def shares_of(stored: pl.DataFrame) -> pl.DataFrame:
    """A row per interval and meter."""
    names = [it.name for it in _SHARE.fields]
    sums = stored.drop_nulls("shares").select(
        *_KEY, "band", pl.col("shares").str.json_decode(pl.List(_SHARE))
    )
    return pl.concat(
        [
            stored.filter(pl.col("shares").is_null()).select(*_KEY, "band", *names, in_sum=False),
            sums.explode("shares").drop_nulls("shares").unnest("shares").with_columns(in_sum=True),
        ]
    )


def reconciled(
    rows: pl.DataFrame, stored: pl.DataFrame, overlap: Overlap, agreeing: pl.Series
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The rows to set against the stored ones, and the empty ones that yield to a value.

    The `agreeing` points have other rows whose values are stored already.
    """
    old = shares_of(stored.unique("interval", keep="first"))
    if overlap.add:
        old = old.with_columns(_METER.fill_null(FIRST))
    _refuse_unnamed(rows.filter(~pl.col("replaces")), old)
    alike = _METER.is_null() | pl.col("own").is_null() | (_METER == pl.col("own"))
    superseded = old.join(rows.select("interval", own="meter"), "interval").filter(alike)
    others = old.join(superseded, ["interval", "meter"], "anti", nulls_equal=True)
    both = pl.concat([rows.with_columns(new=True), others.with_columns(new=False)], how="diagonal")

    stays_a_sum = pl.col("interval").is_in(old.filter("in_sum")["interval"].implode())
    is_share = pl.col("interval").is_in(superseded["interval"].implode())
    summed = stays_a_sum & is_share & (not overlap.replace)
    if overlap.add:
        summed = _METER.n_unique().over("interval") > 1
    to_sum, both = both.filter(summed), both.filter(~summed)

    _refuse_clash(both.filter(_NEW | ~pl.col("replaces").any().over("interval")))
    swapped = _swapped(rows, old, agreeing)
    valued = pl.concat([both.select("interval", "active_kwh", "revision"), swapped], how="diagonal")
    valued = valued.drop_nulls("active_kwh").group_by("interval").agg(pl.col("revision").max())
    rows = both.filter(_NEW).select(rows.columns)
    rows = rows.join(
        valued.rename({"revision": "valued"}).with_columns(beaten=True), "interval", "left"
    )
    is_later = (pl.col("revision") > pl.col("valued")).fill_null(False)
    yields = ~HOLDS & pl.col("beaten").is_not_null() & ~is_later
    kept, yielding = (rows.filter(it).drop("valued", "beaten") for it in (~yields, yields))
    return pl.concat([kept, _sums(to_sum, superseded).select(kept.columns)]), yielding


def _swapped(rows: pl.DataFrame, old: pl.DataFrame, agreeing: pl.Series) -> pl.DataFrame:
    """The stored values of points where an unnamed meter's file has just those that they lack."""
    pairs = rows.join(old.select("interval", old="active_kwh", old_meter="meter"), "interval")
    has, had = _ACTIVE.is_not_null(), pl.col("old").is_not_null()
    complements = ((has & had).sum() <= 1) & (has & ~had).any()
    return pairs.filter(
        complements.over("point_id") & (_METER.is_null() | pl.col("old_meter").is_null()),
        ~pl.col("point_id").is_in(agreeing.implode()),
    ).select("interval", active_kwh="old")


def _refuse_unnamed(rows: pl.DataFrame, old: pl.DataFrame) -> None:
    clashes = rows.filter(_METER.is_null()).join(old.filter("in_sum"), "interval")
    if len(clashes):
        names = " and ".join(clashes["meter_right"].unique().sort())
        raise InputError(
            f"{clashes['name'][0]} doesn't name its meter, and {first_interval(clashes)} is the "
            f"sum of the meters {names}. Give --meter with the one that it corrects, --add if it "
            "is another, or --replace if it stands for them all."
        )


def _refuse_clash(rows: pl.DataFrame) -> None:
    def clash(series: str) -> pl.Expr:
        measuring = _METER.filter(pl.col(series).is_not_null()).drop_nulls().n_unique()
        return (measuring > 1) & (pl.col(series) != 0).any()

    rows = rows.filter(_METER.is_not_null(), _METER.n_unique().over("point_id") > 1)
    clashes = rows.filter(pl.any_horizontal(map(clash, SERIES)).over("interval"))
    if len(clashes):
        clashes = clashes.filter(pl.col("point_id") == pl.col("point_id").min())
        names = " and ".join(clashes["meter"].unique().sort().head(5))
        raise InputError(
            f"{clashes['name'].drop_nulls()[-1]}: the meters {names} both have values for "
            f"{clashes['interval'].n_unique():,} intervals, the first of "
            f"{first_interval(clashes)}. Give --add if the point's energy is their sum, or import "
            "one of them with --replace. "
            "If they are different points', give --rename METER=POINT."
        )


def _sums(shares: pl.DataFrame, superseded: pl.DataFrame) -> pl.DataFrame:
    """Each new row as the sum of its interval's meters. A gap in one is a gap in the sum."""
    is_twice = pl.any_horizontal(pl.col(SERIES).drop_nulls().n_unique() > 1)
    if len(twice := shares.filter(is_twice.over("interval", "meter"))):
        raise InputError(
            f"{twice['name'][0]}: the meter {twice['meter'][0]} has two values for "
            f"{first_interval(twice)}, so no sum can be taken. Import only the right one."
        )
    # A series that a file doesn't give is kept from before.
    before = superseded.select("interval", "meter", pl.col(*SERIES, "quality").name.prefix("old_"))
    before = before.unique(["interval", "meter"])
    own = shares.join(before, ["interval", "meter"], "left").with_columns(
        pl.when(pl.col(f"has_{given}").fill_null(True).any().over("interval", "meter"))
        .then(it)
        .otherwise(f"old_{it}")
        for it, given in {**{it: it for it in SERIES}, "quality": "active_kwh"}.items()
    )
    is_gap = _ACTIVE.is_null() & (pl.col("has_active_kwh").fill_null(False) | ~HOLDS)
    own = (
        own.group_by("interval", "point_id", "meter")
        .agg(pl.col(*SERIES, "band", "quality").max(), pl.col("has_active_kwh").any())
        .with_columns(quality=pl.when(is_gap).then(pl.lit("missing")).otherwise("quality"))
    )
    # Meters that meet in one quarter-hour at most were swapped, and each is padded with gaps.
    meetings = (HOLDS.sum().over("interval") > 1) & HOLDS
    swapped = (pl.col("meets").sum() <= 2) & (_METER.filter(HOLDS).n_unique() > 1)
    own = own.with_columns(meets=meetings, covered=HOLDS.any().over("interval"))
    own = own.remove(swapped.over("point_id") & ~HOLDS & pl.col("covered")).sort("meter")
    is_whole = pl.col("quality").ne_missing("missing").all()

    def total(series: str) -> pl.Expr:
        exact = millionths(series).sum().cast(pl.Decimal(38, 6)) / 10**6
        known = (pl.col(series).count() > 0) & (is_whole | (series != "active_kwh"))
        return pl.when(known).then(exact.cast(pl.Float64))

    own = own.with_columns(share=pl.struct(it.name for it in _SHARE.fields).struct.json_encode())
    sums = own.group_by("interval").agg(
        *(total(it).alias(it) for it in SERIES),
        pl.col("band", "quality").max(),
        meter=pl.when(pl.len() == 1).then(_METER.first()),
        shares=pl.when(pl.len() > 1).then(pl.format("[{}]", pl.col("share").str.join(","))),
    )
    return (
        shares.filter(_NEW)
        .drop(sums.columns[1:])
        .join(sums, "interval")
        .with_columns(
            pl.lit(None, pl.Int64).alias("revision"), **{f"has_{it}": True for it in GIVEN}
        )
    )
