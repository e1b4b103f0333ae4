"""The `confirmed` event: someone has looked, and vouches for this many kWh."""

import polars as pl

from schemas.findings import Held, Notice, Warned
from schemas.names import EventKind
from transforms.anomalies.history import of_points
from transforms.common.findings import concat_findings, make_findings
from transforms.common.money import rounded
from transforms.common.month import Month

_VALUE, _KWH = pl.col("value"), pl.col("kwh")


def after_confirmations(
    month: Month, findings: pl.DataFrame, spans: pl.DataFrame, events: pl.DataFrame
) -> pl.DataFrame:
    """Releases the confirmed points from these findings, and tells the others how to confirm."""
    events = events.filter(month=str(month), kind=EventKind.CONFIRMED.value)
    energy = (
        spans.select("point_id", "measured_kwh")
        .filter(of_points(findings) | of_points(events))
        .group_by("point_id")
        .agg(kwh=rounded(pl.col("measured_kwh").sum(), 0).cast(pl.Int64))
    )
    events = events.join(energy, on="point_id").with_columns(holds=rounded(_VALUE, 0) == _KWH)
    valid = events.filter("holds").unique("point_id")
    others = events.join(valid, on="point_id", how="anti")
    released = findings.group_by("point_id").agg(
        codes=pl.col("code").unique().sort().str.join(", ")
    )
    how = pl.format(
        f"{{}} If the data is true, add a `confirmed` event for {month} with the value {{}}.",
        "message",
        _KWH,
    )
    standing = findings.join(valid, on="point_id", how="anti").join(energy, on="point_id")
    return concat_findings(
        [
            standing.with_columns(message=how).drop("kwh"),
            make_findings(
                valid.join(released, on="point_id", how="left"),
                Notice.CONFIRMED,
                "The month's {kwh} kWh are confirmed as true{releasing}.",
                releasing=pl.format(", in spite of {}", "codes").fill_null(""),
            ),
            make_findings(
                others.filter(_VALUE.is_not_null()),
                Warned.CONFIRMATION_LAPSED,
                "{source} confirms {value} kWh, but the month now has {kwh}, so it releases "
                "nothing. Check the data again, and enter {kwh} or remove the row.",
            ),
            make_findings(
                others.filter(_VALUE.is_null()),
                Held.BAD_EVENT,
                "{source}: confirmed needs a `value`, the point's kWh in the month to the nearest "
                "whole one. Enter {kwh} if that is true.",
            ),
        ]
    )
