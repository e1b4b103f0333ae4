"""Counts faulty profile rows and energy with no contract, and words them as findings per point."""

from collections.abc import Iterator

import polars as pl

from schemas.findings import Held, Warned
from schemas.inputs import SERIES
from schemas.names import TIME_ZONE
from transforms.common.findings import make_findings
from transforms.common.money import MILLION, as_plain_text
from transforms.metering.placement import Placement
from transforms.metering.records import INTERVAL_KEY, IS_ON_QUARTER_HOUR

_LOCAL_TIME = pl.col("interval_start").dt.convert_time_zone(TIME_ZONE)
_POINT = pl.col("point")
_MESSAGES = {
    Held.BAD_STAMP: "Timestamps off the quarter-hour, or empty: {count}, the first at "
    "{exact_time}. Correct or remove those rows in profiles/.",
    Held.BAD_VALUE: "Intervals with a bad value: {count}, the first at {first_at}, where {detail}. "
    "Energy must be from 0 to 1,000,000, band VT or NT, and quality measured, estimated or "
    "missing. Supply the right values with a higher `revision`.",
    Held.CONFLICT: "Intervals given more than once with different values: {count}, the first at "
    "{first_at}, as ({detail}). Remove the wrong rows from profiles/, or give the right ones a "
    "`revision` above {revision}.",
}


def count_faults(records: pl.DataFrame) -> pl.DataFrame:
    """Return one row per `point` and finding `code`, with the `count` of faulty intervals.

    `first_at`, `detail` and `revision` describe the first of those intervals.
    """
    energies = [pl.format(f"{name} {{}}", _format_millionths(pl.col(name))) for name in SERIES]
    values = pl.concat_str(*energies, "band", "quality", "fault", separator=", ", ignore_nulls=True)
    # For each code: which records have it, how to describe one, and how many of them to show.
    rules = {
        Held.BAD_STAMP: (~IS_ON_QUARTER_HOUR, pl.col("fault"), 1),
        Held.BAD_VALUE: (pl.col("fault").is_not_null(), pl.col("fault"), 1),
        Held.CONFLICT: (
            pl.col("conflict") & IS_ON_QUARTER_HOUR,
            values.replace("", "no values"),
            3,
        ),
    }
    is_first_interval = _LOCAL_TIME.eq_missing(_LOCAL_TIME.first())
    return pl.concat(
        records.filter(is_faulty)
        .with_columns(detail=detail)
        .sort("interval_start", "detail")
        .group_by(_POINT, code=pl.lit(code.value))
        .agg(
            pl.col("detail").filter(is_first_interval).head(shown).str.join(") and ("),
            pl.col("revision").first(),
            first_at=_LOCAL_TIME.first(),
            count=_LOCAL_TIME.n_unique(),
        )
        for code, (is_faulty, detail, shown) in rules.items()
    )


def merge_fault_counts(fault_counts: list[pl.DataFrame]) -> pl.DataFrame:
    """Merge the results of `count_faults` for different days into one row per point and code."""
    return (
        pl.concat(fault_counts)
        .sort("first_at")
        .group_by(_POINT, "code")
        .agg(pl.col("detail", "revision", "first_at").first(), pl.col("count").sum())
    )


def make_fault_findings(fault_counts: pl.DataFrame, placement: Placement) -> Iterator[pl.DataFrame]:
    """Yield a hold for each point with bad timestamps, bad values or conflicting rows."""
    faults = fault_counts.with_columns(point_id=placement.look_up_id(_POINT))
    exact_time = pl.col("first_at").dt.strftime("%Y-%m-%d %H:%M:%S%.f %Z")
    for code, message in _MESSAGES.items():
        yield make_findings(faults.filter(code=code.value), code, message, exact_time=exact_time)


def sum_daily_energy(records: pl.DataFrame) -> pl.DataFrame:
    """Return `active_kwh` per `point` and `date`. Of conflicting values, the highest counts."""
    highest = records.group_by(INTERVAL_KEY).agg(pl.col("active_kwh").max())
    return highest.group_by(_POINT, date=_LOCAL_TIME.dt.date()).agg(pl.col("active_kwh").sum())


def make_uncontracted_findings(energy: pl.DataFrame, placement: Placement) -> pl.DataFrame:
    """Return a warning for each point that used energy on days with no contract.

    `energy` has the `active_kwh` of each such `point` and `date`.
    """
    kwh, date = pl.col("active_kwh"), pl.col("date")
    return make_findings(
        energy.filter(kwh > 0).group_by(_POINT).agg(kwh.sum(), first=date.min(), last=date.max()),
        Warned.UNCONTRACTED_ENERGY,
        "{kwh} kWh from {first} to {last} fall under no contract and are not billed. Add a "
        "contract row, or correct the point's id or dates.",
        point_id=placement.look_up_id(_POINT),
        kwh=_format_millionths(kwh),
    )


def _format_millionths(millionths: pl.Expr) -> pl.Expr:
    return as_plain_text(millionths.cast(pl.Decimal(38, 6)) / MILLION)
