"""A reading at a point with an interval meter is held against the profile's sum."""

from collections.abc import Iterator

import polars as pl

from schemas.dtypes import EXACT
from schemas.findings import Warned
from schemas.settings import Thresholds
from transforms.anomalies.history import Past, of_points
from transforms.anomalies.message_parts import figure, likely_slip, times
from transforms.anomalies.spikes_and_dials import date_in
from transforms.common.findings import make_findings
from transforms.common.money import from_millionths
from transforms.common.month import count_days
from transforms.metering.readings import READ_DAYS, READ_KWH

_FROM, _TO = pl.col("read_from"), pl.col("read_to")
_STARTS, _ENDS, _KWH = pl.col("period_from"), pl.col("period_to"), pl.col("kwh")
# Both ends of a reading are cut to the dial's last digit.
_DIAL_KWH = 2


def sum_doubts(
    spans: pl.DataFrame, due: pl.DataFrame, days: pl.DataFrame, past: Past, thresholds: Thresholds
) -> Iterator[pl.DataFrame]:
    """The ledger has earlier months only as whole spans, so one that is cut gives two bounds."""
    due = due.filter(metering="interval").join(spans.select("span"), on="span", how="semi")
    if due.is_empty():
        return
    inside = (_STARTS >= _FROM) & (_ENDS <= _TO)
    shared = count_days(pl.max_horizontal(_STARTS, _FROM), pl.min_horizontal(_ENDS, _TO))
    sums = (
        due.select("reading", "point_id", _FROM, _TO)
        .join(_stretches(spans, due, days, past), on="point_id")
        .filter(shared > 0)
        .group_by("reading")
        .agg(low=_KWH.filter(inside).sum(), high=_KWH.sum(), known_days=shared.sum())
        .with_columns(pl.col("low", "high").cast(pl.Float64))
    )
    read, low, high = READ_KWH.cast(pl.Float64), pl.col("low"), pl.col("high")
    slack = pl.max_horizontal(read * thresholds.sum_percent / 100, _DIAL_KWH)
    known = pl.col("known_days") >= READ_DAYS
    too_high, too_low = low > read + slack, known & (high < read - slack)
    checked = due.join(sums, on="reading")
    profile = pl.when(too_high).then(low).otherwise(high)
    bound = pl.when(too_high).then(pl.lit("at least ")).otherwise(pl.lit("at most "))
    yield make_findings(
        checked.filter(too_high | too_low),
        Warned.DOUBTFUL_SUM,
        "The meter was read at {read} kWh from {read_from} to {read_to}, but the profile "
        "has {bound}{profile} kWh{times}: {cause} The profile is what counts, so mend whichever is "
        "wrong; or set `metering` to register, if the reading is to be billed.",
        read=READ_KWH,
        bound=pl.when(known & (low == high)).then(pl.lit("")).otherwise(bound),
        profile=figure(profile),
        times=pl.when(read > 0)
        .then(pl.format(", {} × that", times(profile / read)))
        .otherwise(pl.lit("")),
        cause=likely_slip(profile / read),
    )
    yield make_findings(
        checked.filter(~known, ~too_high),
        Warned.UNUSED_READING,
        "The reading from {read_from} to {read_to} is not billed, as the point has an "
        "interval meter, and can't be held against the profile, as only {known_days} of its days "
        "are settled. Settle the months before, or remove the reading.",
    )


def _stretches(
    spans: pl.DataFrame, due: pl.DataFrame, days: pl.DataFrame, past: Past
) -> pl.DataFrame:
    """Each point's energy by day in this month, and by span before it."""
    theirs = spans.select("span", "point_id").filter(of_points(due))
    date = date_in(past.month, pl.col("day"))
    stretches = (
        days.filter(pl.col("span").is_in(theirs["span"].implode()))
        .join(theirs, on="span")
        .select("point_id", period_from=date, period_to=date, kwh=from_millionths(pl.col("active")))
    )
    if len(older := due.filter(_FROM < past.month.first_day)):
        earlier = past.rows(
            "determinants",
            (pl.col("metering") == "interval") & of_points(older),
            ["point_id", "period_from", "period_to", "measured_kwh"],
        ).select("point_id", _STARTS, _ENDS, kwh=pl.col("measured_kwh").cast(EXACT))
        stretches = pl.concat([earlier, stretches])
    return stretches
