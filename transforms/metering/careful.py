"""The second read, of points that the first pass couldn't prove or whose curve is needed."""

from dataclasses import dataclass

import polars as pl

from transforms.basics.findings import gathered, without_held
from transforms.metering import gaps
from transforms.metering.placement import (
    IGNORED,
    IS_NT,
    KEY,
    ORDINAL,
    PLACE,
    UNCONTRACTED,
    Placement,
)
from transforms.metering.records import ON_QUARTER, faults_in, records_of, uncontracted_energy
from transforms.metering.sums import summed

_USABLE = ON_QUARTER & ~pl.col("conflict") & pl.col("fault").is_null() & KEY.is_not_null()


@dataclass(frozen=True)
class Examined:
    sums: pl.DataFrame
    findings: pl.DataFrame
    group_loads: pl.DataFrame
    """One row per traction group, span's first day and slot. Those of several batches add up."""


def examine(
    rows: pl.DataFrame,
    point_ids: pl.Series,
    placement: Placement,
    outages: pl.DataFrame,
    estimate: bool,
) -> Examined:
    """`rows` are all the month's rows of `point_ids`, and of any points with no contract."""
    month = placement.month
    records = _located(records_of(rows), placement)
    undated = pl.col("interval_start").is_null() & KEY.is_not_null()
    findings = gathered(
        [
            uncontracted_energy(records.filter((ORDINAL == UNCONTRACTED) | KEY.is_null())),
            *faults_in(records.filter((ORDINAL < UNCONTRACTED) | (undated & (ORDINAL != IGNORED)))),
        ]
    )
    records = without_held(records.filter(_USABLE), findings)
    spans = placement.spans.filter(pl.col("point_id").is_in(point_ids.implode()))
    spans = gaps.with_needs(without_held(spans, findings), records)
    records = _with_needs(records, spans)

    curve = records.filter(ORDINAL < UNCONTRACTED, gaps.COMPLETE)
    missing = gaps.gaps_in(curve, spans)
    filled = curve.clear()
    if estimate:
        filled = _located(gaps.estimates(month, missing, spans, records), placement)
        curve = pl.concat([curve, filled], how="diagonal")
    gap_findings = gaps.findings(month, missing, spans, filled["place"], tried=estimate)
    return Examined(
        sums=summed(_less_outages(curve, outages, placement).lazy()).collect(),
        findings=gathered([findings, gap_findings]),
        group_loads=_group_loads(curve, spans),
    )


def estimated_sums(
    rows: pl.DataFrame, absent: pl.DataFrame, spans: pl.DataFrame, placement: Placement
) -> pl.DataFrame:
    """What fills the `absent` runs of spans with no other fault. `rows` need only be the donors."""
    records = _with_needs(_located(records_of(rows), placement).filter(_USABLE), spans)
    filled = gaps.estimates(placement.month, absent, spans, records)
    return summed(placement.locate(filled.lazy())).collect()


def _with_needs(records: pl.DataFrame, spans: pl.DataFrame) -> pl.DataFrame:
    needing = spans.filter("needs_inductive")["place"].implode()
    return records.with_columns(needs_inductive=pl.col("place").is_in(needing))


def _located(rows: pl.DataFrame, placement: Placement) -> pl.DataFrame:
    return placement.locate(rows.lazy()).with_columns(PLACE).collect()


def _less_outages(curve: pl.DataFrame, outages: pl.DataFrame, placement: Placement) -> pl.DataFrame:
    """While a compensator is out, inductive energy falls by its kvar / 4, not below 0."""
    if outages.is_empty():
        return curve
    reliefs = (
        outages.join(placement.month.quarter_hours().select("slot", "wall_clock"), how="cross")
        .filter(pl.col("wall_clock").is_between("start", "end", closed="left"))
        .group_by("point_id", "slot")
        .agg(pl.col("relief").sum())
    )
    relieved = pl.col("inductive_kvarh") - pl.col("relief").fill_null(0)
    return curve.join(reliefs, on=["point_id", "slot"], how="left").with_columns(relieved.clip(0))


def _group_loads(curve: pl.DataFrame, spans: pl.DataFrame) -> pl.DataFrame:
    """A member with blocked heating is judged on VT alone, here as elsewhere."""
    members = spans.select("place", "traction_group", "period_from", "blocked_heating").drop_nulls()
    return (
        curve.select("key", "place", "slot", "active_kwh", "estimated")
        .join(members, on="place")
        .filter(~pl.col("estimated"), ~(pl.col("blocked_heating") & IS_NT))
        .group_by("traction_group", "period_from", "slot")
        .agg(pl.col("active_kwh").sum())
    )
