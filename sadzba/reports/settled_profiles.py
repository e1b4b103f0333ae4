"""Goes back to the profiles of a settled month: for a curve, or to see if they still match."""

import polars as pl

from sadzba.ledger.store import Version
from sadzba.profiles.catalogue import Catalogue
from sadzba.profiles.measuring import measure
from sadzba.profiles.shards import rows_of, shards_of
from sadzba.profiles.workers import Workers
from schemas.dtypes import EXACT
from schemas.inputs import Events, Profiles
from schemas.names import EventKind
from transforms.common.findings import drop_held, held_points
from transforms.common.money import MILLION
from transforms.common.month import Month
from transforms.contracts.events import outages_in
from transforms.metering.placement import bare_placement
from transforms.metering.records import records_of

_MEASURES = ("intervals_measured", "measured_kwh", "peak_kw", "peak_at", "export_peak_kw",
             "capacitive_kvarh", "inductive_kvarh")  # fmt: skip


def load_curves(profiles: Catalogue, month: Month, points: list[str]) -> pl.DataFrame:
    """`kw` per `point_id` and quarter-hour of the month; null where there is no one sound value."""
    shards = shards_of(profiles.of_points(points).touching(month), month)
    rows = pl.concat([Profiles.no_rows(), *rows_of(shards, pl.col("point_id").is_in(points))])
    loads = records_of(rows.with_columns(point="point_id"))
    loads = loads.select("point_id", "interval_start", kw=pl.col("active_kwh") * 4 / MILLION)
    return (
        pl.DataFrame({"point_id": points}, {"point_id": pl.String})
        .join(month.quarter_hours(), how="cross", maintain_order="left_right")
        .join(loads, on=["point_id", "interval_start"], how="left", maintain_order="left")
    )


def drifted_points(profiles: Catalogue, version: Version, *where: pl.Expr) -> pl.Series:
    """The settled points whose profiles now measure otherwise. Touched files alone don't count."""
    manifest = version.manifest()
    now = {it.name: it.fingerprint for it in profiles.touching(version.month)}
    settled = version.table("determinants", pl.col("metering") == "interval", *where)
    settled = drop_held(settled, version.table("findings")).with_row_index("span")
    if now == manifest["inputs"]["profiles"] or settled.is_empty():
        return settled["point_id"].clear()
    assessed = pl.col("tg_phi_kvarh").is_not_null()
    placement = bare_placement(version.month, settled, assessed, _had(EventKind.ESTIMATE_GAPS))
    # A gap that the version didn't estimate shows in `intervals_measured`.
    measured = measure(profiles, placement, outages_in(Events.no_rows()), True, Workers())
    # An outage's relief is in the ledger's kvarh, and not in the profiles.
    differs = {it: pl.col(it).ne_missing(pl.col(f"{it}_now")) for it in _MEASURES}
    differs["inductive_kvarh"] &= ~_had(EventKind.COMPENSATOR_OUTAGE)
    unsound = pl.col("point_id").is_in(held_points(measured.findings)["point_id"].implode())
    both = settled.with_columns(pl.col(pl.Decimal).cast(EXACT)).join(
        measured.measures, on="span", suffix="_now"
    )
    return both.filter(pl.any_horizontal(unsound, *differs.values()))["point_id"].unique().sort()


def _had(event: EventKind) -> pl.Expr:
    return pl.col("arrangements").str.contains(event).fill_null(False)
