"""Reconciles two meters at one point: one takes over from the other, or their values are summed.

A summed row keeps each meter's own values, its *share*, as JSON in the column `shares`. So a
correction of one meter replaces only that meter's share.
"""

import polars as pl

from sadzba.common.errors import InputError
from sadzba.importer.options import OverlapPolicy
from sadzba.importer.storage.interval_keys import (
    OPTIONAL_COLUMNS,
    describe_first_interval,
    to_millionths,
)
from schemas.inputs import SERIES

HAS_ANY_VALUE = pl.any_horizontal(pl.col(SERIES).is_not_null())
# The name that an unnamed meter gets when another is added to it.
_FIRST_METER = "first"
_SHARE = pl.Struct({"meter": pl.String, **dict.fromkeys(SERIES, pl.Float64), "quality": pl.String})
_SHARE_COLUMNS = [field.name for field in _SHARE.fields]
_METER, _IS_NEW, _ACTIVE = pl.col("meter"), pl.col("is_new"), pl.col("active_kwh")


def split_into_shares(stored: pl.DataFrame) -> pl.DataFrame:
    """Return one row for each interval and meter. Add `in_sum`, true if it is a share of a sum."""
    keys = ["interval", "point_id", "interval_start", "band"]
    plain = stored.filter(pl.col("shares").is_null()).select(*keys, *_SHARE_COLUMNS, in_sum=False)
    shares = (
        stored.drop_nulls("shares")
        .select(*keys, pl.col("shares").str.json_decode(pl.List(_SHARE)))
        .explode("shares")
        .drop_nulls("shares")
        .unnest("shares")
        .with_columns(in_sum=True)
    )
    return pl.concat([plain, shares])


def reconcile_meters(
    rows: pl.DataFrame, stored: pl.DataFrame, overlap: OverlapPolicy, agreeing_points: pl.Series
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Decide what each imported row means where another meter has the same interval.

    For example, for one interval, in kWh:

        stored             imported   flag        result
        A: 10              A: 11                  11, a correction of meter A
        A: 10              B: 4                   an error, as both meters have a value
        A: 10              B: 4       --replace   4
        A: 10              B: 4       --add       14, with the shares A: 10 and B: 4
        14 (A: 10, B: 4)   B: 5                   15, with the shares A: 10 and B: 5
        14 (A: 10, B: 4)   5                      an error, as the row names no meter
        A: 10              B: empty               still 10; the empty row is left out
        A: empty           B: 4                   4, as B has taken over

    Args:
        rows: The imported rows, with their file's `file_name` and `replaces`.
        stored: The rows in force for the same intervals.
        overlap: The flags --add and --replace.
        agreeing_points: The points for which other imported rows equal the stored values. Their
            file is from the same meter.

    Returns:
        The rows to compare with the stored ones, and the empty rows that are left out because
        their interval has a value.
    """
    old = split_into_shares(stored.unique("interval", keep="first"))
    if overlap.add:
        old = old.with_columns(_METER.fill_null(_FIRST_METER))
    _check_sums_have_named_meter(rows.filter(~pl.col("replaces")), old)

    # A meter with no name is taken to be the same meter.
    new_meter = pl.col("new_meter")
    is_same_meter = _METER.is_null() | new_meter.is_null() | (_METER == new_meter)
    new_meters = rows.select("interval", new_meter="meter")
    superseded = old.join(new_meters, "interval").filter(is_same_meter)
    other_meters = old.join(superseded, ["interval", "meter"], "anti", nulls_equal=True)
    shares = pl.concat(
        [rows.with_columns(is_new=True), other_meters.with_columns(is_new=False)], how="diagonal"
    )

    if overlap.add:
        is_summed = _METER.n_unique().over("interval") > 1
    else:
        was_summed = pl.col("interval").is_in(old.filter("in_sum")["interval"].implode())
        corrects_a_share = pl.col("interval").is_in(superseded["interval"].implode())
        is_summed = was_summed & corrects_a_share & (not overlap.replace)
    to_sum, unsummed = shares.filter(is_summed), shares.filter(~is_summed)
    _check_meters_dont_clash(unsummed.filter(_IS_NEW | ~pl.col("replaces").any().over("interval")))

    values = [
        unsummed.select("interval", "active_kwh", "revision"),
        _find_values_of_swapped_meters(rows, old, agreeing_points),
    ]
    kept, left_out = _split_off_needless_gaps(
        unsummed.filter(_IS_NEW).select(rows.columns), pl.concat(values, how="diagonal")
    )
    return pl.concat([kept, _sum_shares(to_sum, superseded).select(kept.columns)]), left_out


def _split_off_needless_gaps(
    rows: pl.DataFrame, values: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the rows to keep, and the empty rows whose interval has active energy in `values`.

    An empty row is kept if its revision is higher than that value's.
    """
    filled_intervals = (
        values.drop_nulls("active_kwh")
        .group_by("interval")
        .agg(value_revision=pl.col("revision").max())
        .with_columns(is_filled=True)
    )
    joined = rows.join(filled_intervals, "interval", "left")
    is_newer = (pl.col("revision") > pl.col("value_revision")).fill_null(False)
    is_needless = ~HAS_ANY_VALUE & pl.col("is_filled").is_not_null() & ~is_newer
    kept, needless = joined.filter(~is_needless), joined.filter(is_needless)
    return kept.select(rows.columns), needless.select(rows.columns)


def _find_values_of_swapped_meters(
    rows: pl.DataFrame, old: pl.DataFrame, agreeing_points: pl.Series
) -> pl.DataFrame:
    """Return the stored `active_kwh` of points whose unnamed meter seems to have been swapped.

    The sign of a swap is that the imported rows fill the stored gaps, and that both have a value
    in one interval at most. The new meter's empty rows must then not erase the old one's values.
    """
    pairs = rows.join(old.select("interval", old_kwh="active_kwh", old_meter="meter"), "interval")
    has_value, had_value = _ACTIVE.is_not_null(), pl.col("old_kwh").is_not_null()
    only_fills_gaps = ((has_value & had_value).sum() <= 1) & (has_value & ~had_value).any()
    return pairs.filter(
        only_fills_gaps.over("point_id") & (_METER.is_null() | pl.col("old_meter").is_null()),
        ~pl.col("point_id").is_in(agreeing_points.implode()),
    ).select("interval", active_kwh="old_kwh")


def _check_sums_have_named_meter(rows: pl.DataFrame, old: pl.DataFrame) -> None:
    """Raise an `InputError` if a row names no meter, but its interval is a sum of several."""
    unnamed = rows.filter(_METER.is_null()).join(old.filter("in_sum"), "interval")
    if len(unnamed):
        meters = " and ".join(unnamed["meter_right"].unique().sort())
        raise InputError(
            f"{unnamed['file_name'][0]} doesn't name its meter, and "
            f"{describe_first_interval(unnamed)} is the sum of the meters {meters}. Give --meter "
            "with the one that it corrects, --add if it is another, or --replace if it stands for "
            "them all."
        )


def _check_meters_dont_clash(shares: pl.DataFrame) -> None:
    """Raise an `InputError` if two meters have a value for one interval, unless both are 0."""

    def is_clash(series: str) -> pl.Expr:
        meter_count = _METER.filter(pl.col(series).is_not_null()).drop_nulls().n_unique()
        return (meter_count > 1) & (pl.col(series) != 0).any()

    shares = shares.filter(_METER.is_not_null(), _METER.n_unique().over("point_id") > 1)
    clashes = shares.filter(pl.any_horizontal(map(is_clash, SERIES)).over("interval"))
    if len(clashes):
        clashes = clashes.filter(pl.col("point_id") == pl.col("point_id").min())
        meters = " and ".join(clashes["meter"].unique().sort().head(5))
        raise InputError(
            f"{clashes['file_name'].drop_nulls()[-1]}: the meters {meters} both have values for "
            f"{clashes['interval'].n_unique():,} intervals, the first of "
            f"{describe_first_interval(clashes)}. Give --add if the point's energy is their sum, "
            "or import one of them with --replace. "
            "If they are different points', give --rename METER=POINT."
        )


def _sum_shares(shares: pl.DataFrame, superseded: pl.DataFrame) -> pl.DataFrame:
    """Return each imported row among the `shares`, with its values replaced by its interval's sum.

    A gap in one meter's active energy is a gap in the sum.
    """
    _check_one_value_per_meter(shares)
    per_meter = _drop_swap_padding(_merge_rows_per_meter(shares, superseded)).sort("meter")
    has_no_gap = pl.col("quality").ne_missing("missing").all()

    def sum_series(series: str) -> pl.Expr:
        total = to_millionths(series).sum().cast(pl.Decimal(38, 6)) / 10**6
        is_known = pl.col(series).count() > 0
        if series == "active_kwh":
            is_known &= has_no_gap
        return pl.when(is_known).then(total.cast(pl.Float64)).alias(series)

    per_meter = per_meter.with_columns(share=pl.struct(_SHARE_COLUMNS).struct.json_encode())
    sums = per_meter.group_by("interval").agg(
        *map(sum_series, SERIES),
        pl.col("band", "quality").max(),
        meter=pl.when(pl.len() == 1).then(_METER.first()),
        shares=pl.when(pl.len() > 1).then(pl.format("[{}]", pl.col("share").str.join(","))),
    )
    gives_all_columns = {f"has_{name}": True for name in OPTIONAL_COLUMNS}
    return (
        shares.filter(_IS_NEW)
        .drop(sums.columns[1:])
        .join(sums, "interval")
        .with_columns(pl.lit(None, pl.Int64).alias("revision"), **gives_all_columns)
    )


def _check_one_value_per_meter(shares: pl.DataFrame) -> None:
    """Raise an `InputError` if a meter in a sum has two different values for one interval."""
    has_two_values = pl.any_horizontal(pl.col(SERIES).drop_nulls().n_unique() > 1)
    conflicts = shares.filter(has_two_values.over("interval", "meter"))
    if len(conflicts):
        raise InputError(
            f"{conflicts['file_name'][0]}: the meter {conflicts['meter'][0]} has two values for "
            f"{describe_first_interval(conflicts)}, so no sum can be taken. Import only the right "
            "one."
        )


def _merge_rows_per_meter(shares: pl.DataFrame, superseded: pl.DataFrame) -> pl.DataFrame:
    """Return one row for each interval and meter, with the quality "missing" for a gap.

    A series that no imported file gives is kept from the meter's `superseded` share.
    """

    def new_or_old(column: str, given_with: str) -> pl.Expr:
        is_given = pl.col(f"has_{given_with}").fill_null(True).any().over("interval", "meter")
        return pl.when(is_given).then(column).otherwise(f"old_{column}")

    old = superseded.select("interval", "meter", pl.col(*SERIES, "quality").name.prefix("old_"))
    old = old.unique(["interval", "meter"])
    completed = shares.join(old, ["interval", "meter"], "left").with_columns(
        *(new_or_old(series, given_with=series) for series in SERIES),
        new_or_old("quality", given_with="active_kwh"),
    )
    is_gap = _ACTIVE.is_null() & (pl.col("has_active_kwh").fill_null(False) | ~HAS_ANY_VALUE)
    return (
        completed.group_by("interval", "point_id", "meter")
        .agg(pl.col(*SERIES, "band", "quality").max(), pl.col("has_active_kwh").any())
        .with_columns(quality=pl.when(is_gap).then(pl.lit("missing")).otherwise("quality"))
    )


def _drop_swap_padding(per_meter: pl.DataFrame) -> pl.DataFrame:
    """Drop the empty rows of a swapped meter where the other meter has a value.

    Meters that both measure in one quarter-hour at most were swapped. Each one's export is padded
    with empty rows for the other's time, and those must not turn the sum into a gap.
    """
    per_meter = per_meter.with_columns(
        overlaps=(HAS_ANY_VALUE.sum().over("interval") > 1) & HAS_ANY_VALUE,
        is_covered=HAS_ANY_VALUE.any().over("interval"),
    )
    was_swapped = (pl.col("overlaps").sum() <= 2) & (_METER.filter(HAS_ANY_VALUE).n_unique() > 1)
    return per_meter.remove(was_swapped.over("point_id") & ~HAS_ANY_VALUE & pl.col("is_covered"))
