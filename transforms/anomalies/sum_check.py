"""Compares a reading at a point that has an interval meter with the sum of its profile."""

from collections.abc import Iterator

import polars as pl

from schemas.dtypes import EXACT
from schemas.findings import Warned
from schemas.settings import Thresholds
from transforms.anomalies.earlier_months import EarlierMonths, is_point_in
from transforms.anomalies.message_parts import format_figure, format_ratio, guess_unit_mistake
from transforms.anomalies.spikes_and_dials import to_date
from transforms.common.findings import make_findings
from transforms.common.money import from_millionths
from transforms.common.month import count_days
from transforms.metering.readings import READ_DAYS, READ_KWH

_FROM, _TO = pl.col("read_from"), pl.col("read_to")
_STARTS, _ENDS, _KWH = pl.col("period_from"), pl.col("period_to"), pl.col("kwh")
# Both ends of a reading are cut to the dial's last digit.
_DIAL_KWH = 2


def check_profile_sums(
    spans: pl.DataFrame,
    due: pl.DataFrame,
    days: pl.DataFrame,
    past: EarlierMonths,
    thresholds: Thresholds,
) -> Iterator[pl.DataFrame]:
    """Yield findings for the readings that differ from the profile's sum, or can't be compared.

    The ledger keeps earlier months only as whole spans. If a reading starts within one, the sum is
    known only to lie between `low`, without that span, and `high`, with it.
    """
    due = due.filter(metering="interval").join(spans.select("span"), on="span", how="semi")
    if due.is_empty():
        return
    inside = (_STARTS >= _FROM) & (_ENDS <= _TO)
    shared_days = count_days(pl.max_horizontal(_STARTS, _FROM), pl.min_horizontal(_ENDS, _TO))
    sums = (
        due.select("reading", "point_id", _FROM, _TO)
        .join(_collect_profile_energy(spans, due, days, past), on="point_id")
        .filter(shared_days > 0)
        .group_by("reading")
        .agg(low=_KWH.filter(inside).sum(), high=_KWH.sum(), known_days=shared_days.sum())
        .with_columns(pl.col("low", "high").cast(pl.Float64))
    )
    read, low, high = READ_KWH.cast(pl.Float64), pl.col("low"), pl.col("high")
    tolerance = pl.max_horizontal(read * thresholds.sum_percent / 100, _DIAL_KWH)
    known = pl.col("known_days") >= READ_DAYS
    too_high, too_low = low > read + tolerance, known & (high < read - tolerance)
    checked = due.join(sums, on="reading")
    profile = pl.when(too_high).then(low).otherwise(high)
    bound = pl.when(too_high).then(pl.lit("at least ")).otherwise(pl.lit("at most "))
    yield make_findings(
        checked.filter(too_high | too_low),
        Warned.DOUBTFUL_SUM,
        "The meter was read at {read} kWh from {read_from} to {read_to}, but the profile "
        "has {bound}{profile} kWh{times}: {cause} The profile is what counts, so fix whichever is "
        "wrong; or set `metering` to register, if the reading is to be billed.",
        read=READ_KWH,
        bound=pl.when(known & (low == high)).then(pl.lit("")).otherwise(bound),
        profile=format_figure(profile),
        times=pl.when(read > 0)
        .then(pl.format(", {} × that", format_ratio(profile / read)))
        .otherwise(pl.lit("")),
        cause=guess_unit_mistake(profile / read),
    )
    yield make_findings(
        checked.filter(~known, ~too_high),
        Warned.UNUSED_READING,
        "The reading from {read_from} to {read_to} is not billed, as the point has an "
        "interval meter, and can't be compared with the profile, as only {known_days} of its "
        "days are settled. Settle the months before, or remove the reading.",
    )


def _collect_profile_energy(
    spans: pl.DataFrame, due: pl.DataFrame, days: pl.DataFrame, past: EarlierMonths
) -> pl.DataFrame:
    """Return the profile's `kwh` for the points in `due`, from `period_from` to `period_to`.

    One row is a day of this month, or a span of an earlier month.
    """
    their_spans = spans.select("span", "point_id").filter(is_point_in(due))
    date = to_date(past.month, pl.col("day"))
    energy = (
        days.filter(pl.col("span").is_in(their_spans["span"].implode()))
        .join(their_spans, on="span")
        .select("point_id", period_from=date, period_to=date, kwh=from_millionths(pl.col("active")))
    )
    older = due.filter(_FROM < past.month.first_day)
    if len(older):
        earlier = past.read_rows(
            "determinants",
            (pl.col("metering") == "interval") & is_point_in(older),
            ["point_id", "period_from", "period_to", "measured_kwh"],
        ).select("point_id", _STARTS, _ENDS, kwh=pl.col("measured_kwh").cast(EXACT))
        energy = pl.concat([earlier, energy])
    return energy
