"""Settles the six points of docs/worked-month.md, whose amounts were worked out on that page."""

from datetime import datetime
from decimal import Decimal

import polars as pl

import sadzba
from tests.support.manual import parse_table
from tests.support.office import ROOT

CONTRACT = {
    "customer_id": "C", "operator": "plastika", "rate": "X2", "valid_from": "2012-10-01",
    "mrk_kw": 400, "rk_kw": 200, "rk_type": "12m",
}  # fmt: skip
TRANSFORMER = {
    "transformer_loss_pct": 4, "transformer_kva": 630, "transformer_kv": 22,
    "transformer_steel": "old",
}  # fmt: skip
TERMS = {"transformer": TRANSFORMER, "trial": {"trial": True, "rk_kw": None, "rk_type": None}}
# Each point's highest kWh in October and in November, and its kvarh in every quarter-hour.
LOADS = {
    "peak": (25, 45, 0.0),
    "overrun": (25, 105, 0.0),
    "tg-phi": (25, 25, 7.5),
    "cos-phi": (25, 25, 12.5),
    "transformer": (25, 25, 0.0),
    "trial": (60, 45, 0.0),
}


def build_profile(point, october_kwh, november_kwh, kvarh):
    months = datetime(2012, 10, 1), datetime(2012, 12, 1)
    starts = pl.datetime_range(*months, "15m", closed="left", time_zone="Europe/Bratislava")
    when = pl.col("interval_start").dt.strftime("%m-%d %H:%M")
    highest = {"10-10 12:00": october_kwh, "11-12 12:00": november_kwh}
    return pl.select(interval_start=starts).with_columns(
        point_id=pl.lit(point),
        active_kwh=when.replace_strict(highest, default=25),
        inductive_kvarh=kvarh,
    )


def test_the_page_has_the_amounts_that_are_billed():
    result = sadzba.settle_frames(
        "2012-11",
        pl.DataFrame([CONTRACT | {"point_id": point} | TERMS.get(point, {}) for point in LOADS]),
        pl.concat(build_profile(point, *load) for point, load in LOADS.items()),
    )
    billed = result.invoice_lines.pivot("item", index="point_id", values="amount")
    billed = billed.join(result.determinants.select("point_id", "peak_kw", "tg_phi"), on="point_id")
    page = (ROOT / "docs/worked-month.md").read_text("utf-8")
    shown = {
        row.pop("point"): {
            name: Decimal(text.replace(",", "")) if text else None for name, text in row.items()
        }
        for row in parse_table(page[page.index("| point |") :].split("\n\n")[0])
    }
    assert shown == billed.drop("losses").rows_by_key("point_id", named=True, unique=True)
