"""Applies the `confirmed` event, by which someone states that a month's kWh are true."""

import polars as pl

from schemas.findings import Held, Notice, Warned
from schemas.names import EventKind
from transforms.anomalies.earlier_months import is_point_in
from transforms.common.findings import concat_findings, make_findings
from transforms.common.money import rounded
from transforms.common.month import Month

_VALUE, _KWH = pl.col("value"), pl.col("kwh")


def apply_confirmations(
    month: Month, findings: pl.DataFrame, spans: pl.DataFrame, events: pl.DataFrame
) -> pl.DataFrame:
    """Drop the findings of the confirmed points, and tell the other points how to confirm.

    A confirmation counts only while its value equals the point's kWh in the month, both rounded to
    a whole number. One that counts leaves a notice, one with another value a warning, and one with
    no value a hold.
    """
    events = events.filter(month=str(month), kind=EventKind.CONFIRMED.value)
    if findings.is_empty() and events.is_empty():
        return findings
    energy = (
        spans.select("point_id", "measured_kwh")
        .filter(is_point_in(findings) | is_point_in(events))
        .group_by("point_id")
        .agg(kwh=rounded(pl.col("measured_kwh").sum(), 0).cast(pl.Int64))
    )
    events = events.join(energy, on="point_id").with_columns(matches=rounded(_VALUE, 0) == _KWH)
    valid = events.filter("matches").unique("point_id")
    mismatched = events.join(valid, on="point_id", how="anti")
    # The next run no longer knows of a reading that was gone, and must give the same notice.
    lasting = findings.filter(pl.col("code") != Held.BILLED_READING_GONE)
    released = lasting.group_by("point_id").agg(codes=pl.col("code").unique().sort().str.join(", "))
    with_instructions = pl.format(
        f"{{}} If the data is true, add a `confirmed` event for {month} with the value {{}}.",
        "message",
        _KWH,
    )
    remaining = findings.join(valid, on="point_id", how="anti").join(energy, on="point_id")
    return concat_findings(
        [
            remaining.with_columns(message=with_instructions).drop("kwh"),
            make_findings(
                valid.join(released, on="point_id", how="left"),
                Notice.CONFIRMED,
                "The month's {kwh} kWh are confirmed as true{releasing}.",
                releasing=pl.format(", in spite of {}", "codes").fill_null(""),
            ),
            make_findings(
                mismatched.filter(_VALUE.is_not_null()),
                Warned.CONFIRMATION_LAPSED,
                "{source} confirms {value} kWh, but the month now has {kwh}, so it has no "
                "effect. Check the data again, and enter {kwh} or remove the row.",
            ),
            make_findings(
                mismatched.filter(_VALUE.is_null()),
                Held.BAD_EVENT,
                "{source}: confirmed needs a `value`, the point's kWh in the month to the nearest "
                "whole one. Enter {kwh} if that is true.",
            ),
        ]
    )
