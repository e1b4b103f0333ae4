"""Faulty rows, and energy with no contract: tallied day by day, and then worded per point."""

from collections.abc import Iterator

import polars as pl

from schemas.findings import Held, Warned
from schemas.inputs import SERIES
from schemas.names import TIME_ZONE
from transforms.common.findings import make_findings
from transforms.common.money import MILLION, as_plain_text
from transforms.metering.placement import Placement
from transforms.metering.records import INTERVAL, ON_QUARTER

_AT = pl.col("interval_start").dt.convert_time_zone(TIME_ZONE)
_POINT = pl.col("point")
_MESSAGES = {
    Held.BAD_STAMP: "Stamps off the quarter-hour, or empty: {count}, the first at {exactly}. "
    "Correct or remove those rows in profiles/.",
    Held.BAD_VALUE: "Intervals with a bad value: {count}, the first at {at}, where {detail}. "
    "Energy must be from 0 to 1,000,000, band VT or NT, and quality measured, estimated or "
    "missing. Supply the right values with a higher `revision`.",
    Held.CONFLICT: "Intervals given more than once with different values: {count}, the first at "
    "{at}, as ({detail}). Remove the wrong rows from profiles/, or give the right ones a "
    "`revision` above {revision}.",
}


def faults_in(records: pl.DataFrame) -> pl.DataFrame:
    """One row per `point` and `code`: how many intervals have that fault, and the first of them."""
    figures = [pl.format(f"{name} {{}}", _as_text(pl.col(name))) for name in SERIES]
    version = pl.concat_str(*figures, "band", "quality", "fault", separator=", ", ignore_nulls=True)
    kinds = {
        Held.BAD_STAMP: (~ON_QUARTER, pl.col("fault"), 1),
        Held.BAD_VALUE: (pl.col("fault").is_not_null(), pl.col("fault"), 1),
        Held.CONFLICT: (pl.col("conflict") & ON_QUARTER, version.replace("", "no values"), 3),
    }
    first = _AT.eq_missing(_AT.first())
    return pl.concat(
        records.filter(faulty)
        .with_columns(detail=detail)
        .sort("interval_start", "detail")
        .group_by(_POINT, code=pl.lit(code.value))
        .agg(
            pl.col("detail").filter(first).head(shown).str.join(") and ("),
            pl.col("revision").first(),
            at=_AT.first(),
            count=_AT.n_unique(),
        )
        for code, (faulty, detail, shown) in kinds.items()
    )


def faults_together(faults: list[pl.DataFrame]) -> pl.DataFrame:
    """Those of several days, as if they had been found at once."""
    return (
        pl.concat(faults)
        .sort("at")
        .group_by(_POINT, "code")
        .agg(pl.col("detail", "revision", "at").first(), pl.col("count").sum())
    )


def fault_findings(faults: pl.DataFrame, placement: Placement) -> Iterator[pl.DataFrame]:
    per_point = faults.with_columns(point_id=placement.id_of(_POINT))
    exactly = pl.col("at").dt.strftime("%Y-%m-%d %H:%M:%S%.f %Z")
    for code, message in _MESSAGES.items():
        yield make_findings(per_point.filter(code=code.value), code, message, exactly=exactly)


def energy_in(records: pl.DataFrame) -> pl.DataFrame:
    """`active_kwh` per `point` and `date`. Of values in conflict, the highest counts."""
    highest = records.group_by(INTERVAL).agg(pl.col("active_kwh").max())
    return highest.group_by(_POINT, date=_AT.dt.date()).agg(pl.col("active_kwh").sum())


def uncontracted_energy(energy: pl.DataFrame, placement: Placement) -> pl.DataFrame:
    kwh, date = pl.col("active_kwh"), pl.col("date")
    return make_findings(
        energy.filter(kwh > 0).group_by(_POINT).agg(kwh.sum(), first=date.min(), last=date.max()),
        Warned.UNCONTRACTED_ENERGY,
        "{kwh} kWh from {first} to {last} fall under no contract and are not billed. Add a "
        "contract row, or correct the point's id or dates.",
        point_id=placement.id_of(_POINT),
        kwh=_as_text(kwh),
    )


def _as_text(count: pl.Expr) -> pl.Expr:
    return as_plain_text(count.cast(pl.Decimal(38, 6)) / MILLION)
