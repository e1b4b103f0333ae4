"""Goes back to the profiles of a settled month: for a curve, or to see if they still match."""

import polars as pl

from flows.ledger.store import Version
from flows.profiles.catalogue import Catalogue
from flows.profiles.measuring import Workers, measure
from flows.profiles.shards import rows_of, shards_of
from schemas.dtypes import EXACT
from schemas.inputs import Events, Profiles
from schemas.names import EventKind
from transforms.basics.findings import held_points, without_held
from transforms.basics.money import MILLION
from transforms.basics.month import Month
from transforms.contracts.events import outages_in
from transforms.metering.placement import bare_placement
from transforms.metering.records import records_of

_MEASURES = ("intervals_measured", "measured_kwh", "peak_kw", "peak_at", "export_peak_kw",
             "capacitive_kvarh", "inductive_kvarh")  # fmt: skip


def load_curve(profiles: Catalogue, month: Month, point: str) -> pl.DataFrame:
    """`kw` for each `interval_start` of the month; null where there is no one sound value."""
    shards = shards_of(profiles.of_points([point]).touching(month), month)
    rows = pl.concat([Profiles.no_rows(), *rows_of(shards, pl.col("point_id") == point)])
    loads = records_of(rows).filter(~pl.col("conflict"))
    loads = loads.select("interval_start", kw=pl.col("active_kwh") * 4 / MILLION)
    return month.quarter_hours().join(loads, on="interval_start", how="left", maintain_order="left")


def drifted_points(profiles: Catalogue, version: Version, *where: pl.Expr) -> pl.Series:
    """The settled points whose profiles now measure otherwise. Touched files alone don't count."""
    manifest = version.manifest()
    now = {it.name: it.fingerprint for it in profiles.touching(version.month)}
    settled = version.table("determinants", pl.col("metering") == "interval", *where)
    settled = without_held(settled, version.table("findings")).with_row_index("span")
    if now == manifest["inputs"]["profiles"] or settled.is_empty():
        return settled["point_id"].clear()
    placement = bare_placement(
        version.month, settled, assessed=pl.col("tg_phi_kvarh").is_not_null()
    )
    estimate = manifest["options"]["estimate_gaps"]
    measured = measure(profiles, placement, outages_in(Events.no_rows()), estimate, Workers())
    # An outage's relief is in the ledger's kvarh, and not in the profiles.
    relieved = pl.col("arrangements").str.contains(EventKind.COMPENSATOR_OUTAGE).fill_null(False)
    differs = {it: pl.col(it).ne_missing(pl.col(f"{it}_now")) for it in _MEASURES}
    differs["inductive_kvarh"] &= ~relieved
    unsound = pl.col("point_id").is_in(held_points(measured.findings)["point_id"].implode())
    both = settled.with_columns(pl.col(pl.Decimal).cast(EXACT)).join(
        measured.measures, on="span", suffix="_now"
    )
    return both.filter(pl.any_horizontal(unsound, *differs.values()))["point_id"].unique().sort()
