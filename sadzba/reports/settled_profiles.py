"""Reads the profiles of a settled month again: for load curves, or to see if they changed."""

import polars as pl

from sadzba.ledger.store import Version
from sadzba.profiles.catalogue import Catalogue
from sadzba.profiles.measuring import measure_month
from sadzba.profiles.shards import read_matching_rows, split_into_shards
from sadzba.profiles.workers import Workers
from schemas.dtypes import EXACT
from schemas.inputs import Events, Profiles
from schemas.names import EventKind
from transforms.common.findings import drop_held, held_points
from transforms.common.money import MILLION
from transforms.common.month import Month
from transforms.contracts.events import list_compensator_outages
from transforms.metering.placement import build_partial_placement
from transforms.metering.records import select_usable_records

_COMPARED_COLUMNS = ("intervals_measured", "measured_kwh", "peak_kw", "peak_at", "export_peak_kw",
             "capacitive_kvarh", "inductive_kvarh")  # fmt: skip


def read_load_curves(profiles: Catalogue, month: Month, points: list[str]) -> pl.DataFrame:
    """Return one row per `point_id` and interval of the month, with its load in `kw`.

    `kw` is null for an interval that doesn't have exactly one valid value.
    """
    shards = split_into_shards(profiles.narrow_to_points(points).files_for_month(month), month)
    ids = pl.Series(points, dtype=pl.String)
    rows = pl.concat([Profiles.no_rows(), *read_matching_rows(shards, ids=ids)])
    loads = select_usable_records(rows.with_columns(point="point_id"))
    loads = loads.select("point_id", "interval_start", kw=pl.col("active_kwh") * 4 / MILLION)
    return (
        pl.DataFrame({"point_id": points}, {"point_id": pl.String})
        .join(month.quarter_hours(), how="cross", maintain_order="left_right")
        .join(loads, on=["point_id", "interval_start"], how="left", maintain_order="left")
    )


def find_points_with_changed_profiles(
    profiles: Catalogue, version: Version, *where: pl.Expr
) -> pl.Series:
    """Return the ids of the points whose profiles no longer give the settled quantities.

    Only the spans that match `where` are checked. A file that was rewritten with the same values
    is no change.
    """
    manifest = version.manifest()
    fingerprints = {file.name: file.fingerprint for file in profiles.files_for_month(version.month)}
    settled = version.table("determinants", pl.col("metering") == "interval", *where)
    settled = drop_held(settled, version.table("findings")).with_row_index("span")
    if fingerprints == manifest["inputs"]["profiles"] or settled.is_empty():
        return settled["point_id"].clear()
    assessed = pl.col("tg_phi_kvarh").is_not_null()
    placement = build_partial_placement(
        version.month, settled, assessed, _had_event(EventKind.ESTIMATE_GAPS)
    )
    no_outages = list_compensator_outages(Events.no_rows())
    # Gaps are always estimated here. One that the version didn't have changes
    # `intervals_measured`.
    measured = measure_month(profiles, placement, no_outages, estimate=True, workers=Workers())
    # An outage's relief is in the ledger's kvarh, and not in the profiles.
    differs = {name: pl.col(name).ne_missing(pl.col(f"{name}_now")) for name in _COMPARED_COLUMNS}
    differs["inductive_kvarh"] &= ~_had_event(EventKind.COMPENSATOR_OUTAGE)
    is_held_now = pl.col("point_id").is_in(held_points(measured.findings)["point_id"].implode())
    joined = settled.with_columns(pl.col(pl.Decimal).cast(EXACT)).join(
        measured.measures, on="span", suffix="_now"
    )
    return (
        joined.filter(pl.any_horizontal(is_held_now, *differs.values()))["point_id"].unique().sort()
    )


def _had_event(event: EventKind) -> pl.Expr:
    """Return whether a settled span had this event."""
    return pl.col("arrangements").str.contains(event).fill_null(False)
