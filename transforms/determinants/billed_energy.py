"""Computes the energy that a measured span is billed for, and the parts that events exempt.

| event | its kWh are taken off |
|---|---|
| `local_generation` | system services |
| `stored_energy` | system services and system operation |
| `shared_energy` | supply |

A point's spans use up an event's kWh in order of time: 150 kWh over two spans of 100 kWh gives
100 and 50.
"""

from collections.abc import Iterator

import polars as pl

from schemas.findings import Held, Warned
from schemas.names import EventKind
from transforms.common.findings import make_findings
from transforms.determinants.transformer_losses import add_losses

_BILLED = pl.col("billed_kwh")
_WITH_LOSSES = add_losses(pl.col("measured_kwh"))


def with_billed_energy(spans: pl.DataFrame) -> pl.DataFrame:
    """Add `billed_kwh`, the measured energy plus transformer losses, and `vt_kwh` and `nt_kwh`.

    The last two are null unless the rate has two bands. Also add the span's part of each event's
    energy: `local_generation_kwh`, `stored_kwh` and `shared_kwh`.
    """
    nt = pl.when("two_bands").then(add_losses(pl.col("measured_nt_kwh")))
    spans = spans.with_columns(billed_kwh=_WITH_LOSSES, nt_kwh=nt)
    stored = _take_span_part(pl.col("month_stored_kwh"))
    # No kWh is freed of system services twice, so generation takes what storage leaves.
    generated = _take_span_part(pl.col("month_stored_kwh") + pl.col("generated_kwh")) - stored
    pays_levies = ~pl.col("producer_own_use")
    exempt = spans.filter(pl.col("local_generation") | pl.col("stored_energy"), pays_levies).select(
        "span",
        local_generation_kwh=pl.when("local_generation").then(generated),
        stored_kwh=pl.when("stored_energy").then(stored),
    )
    shared = spans.filter("shared_energy").select(
        "span", shared_kwh=_take_span_part(pl.col("month_shared_kwh"))
    )
    return (
        spans.join(exempt, on="span", how="left", maintain_order="left")
        .join(shared, on="span", how="left", maintain_order="left")
        .with_columns(vt_kwh=_BILLED - pl.col("nt_kwh"))
    )


def check_exempt_energy(spans: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Yield holds for shared or stored kWh above the billed energy, and warn of idle shared kWh."""
    spans = spans.filter(pl.col("shared_energy") | pl.col("stored_energy"))
    if spans.is_empty():
        return
    points = spans.group_by("point_id").agg(
        pl.col("shared_energy", "month_shared_kwh", "month_stored_kwh").first(),
        billed_kwh=_WITH_LOSSES.sum(),
        is_supplied=(pl.col("supply_per_mwh") > 0).any(),
    )
    values = {
        EventKind.SHARED_ENERGY: "month_shared_kwh",
        EventKind.STORED_ENERGY: "month_stored_kwh",
    }
    for kind, kwh in values.items():
        yield make_findings(
            points.filter(pl.col(kwh) > _BILLED),
            Held.BAD_EVENT,
            f"The event {kind} has {{{kwh}}} kWh, but the point is billed only {{billed_kwh}} kWh "
            "this month. Correct its `value` in events, which is in kWh.",
        )
    yield make_findings(
        points.filter("shared_energy", ~pl.col("is_supplied")),
        Warned.UNUSED_EVENT,
        "The event shared_energy changes nothing, as it only reduces supply, and the point has no "
        "`supply_per_mwh`. Check its point_id in events.",
    )


def _take_span_part(month_kwh: pl.Expr) -> pl.Expr:
    """Return the part of a point's kWh that its earlier spans leave, up to the span's own."""
    return (month_kwh - (_BILLED.cum_sum().over("point_id") - _BILLED)).clip(0, _BILLED)
