"""Runs every check of a month's meter data, and decides whether a doubt holds its point."""

import polars as pl

from schemas.findings import SEVERITIES, Held
from schemas.settings import Settings
from transforms.anomalies.confirmation import apply_confirmations
from transforms.anomalies.connection_limits import (
    check_doubtful_excess,
    check_doubtful_floors,
    check_impossible_peaks,
    check_impossible_readings,
    select_connection_limits,
)
from transforms.anomalies.earlier_months import EarlierMonths
from transforms.anomalies.flat_lines import check_flat_lines
from transforms.anomalies.history_comparison import compare_with_history
from transforms.anomalies.monthly_usage import aggregate_current_usage
from transforms.anomalies.register_readings import check_register_readings
from transforms.anomalies.spikes_and_dials import check_dial_values, check_spikes, with_day_extremes
from transforms.anomalies.sum_check import check_profile_sums
from transforms.common.findings import DOUBTFUL, concat_findings, drop_held
from transforms.common.tables import InputTables
from transforms.contracts.periods import ACCOUNT

_CODE = pl.col("code")


def check_meter_data(
    spans: pl.DataFrame,
    days: pl.DataFrame,
    readings: pl.DataFrame,
    tables: InputTables,
    past: EarlierMonths,
) -> pl.DataFrame:
    """Return the findings about impossible and doubtful meter data, after any confirmations.

    `days` has one row per span and day, with its `active` energy and its `least` and `most` in one
    interval, in millionths of a kWh. `readings` has one row per reading that is due in the month.
    """
    month, thresholds = past.month, tables.settings.doubts
    limits = select_connection_limits(spans, tables.book)
    billed_readings = readings.filter(metering="register").join(limits.drop("point_id"), on="span")
    impossible = concat_findings(
        [*check_impossible_peaks(limits, past), check_impossible_readings(billed_readings)]
    )
    accounts = (
        spans.select("span", *ACCOUNT, "metering")
        .filter(metering="interval")
        .select("span", account=pl.col("span").min().over(ACCOUNT))
    )
    usage = with_day_extremes(aggregate_current_usage(spans), days, accounts)
    doubts = [
        *check_doubtful_excess(limits, thresholds),
        check_doubtful_floors(limits, past, thresholds),
        check_spikes(month, usage, days, accounts, thresholds),
        *check_flat_lines(month, usage, days, accounts, thresholds),
        *compare_with_history(usage, past, thresholds),
        *check_register_readings(spans, billed_readings, tables, past),
        *check_profile_sums(spans, readings, days, past, thresholds),
    ]
    # Impossible data fails most other checks too. Only that for dial values adds to the cause.
    findings = concat_findings(
        [
            impossible,
            check_dial_values(usage, days, accounts),
            drop_held(concat_findings(doubts), impossible),
        ]
    )
    is_confirmable = (
        DOUBTFUL | _CODE.str.starts_with("impossible_") | (_CODE == Held.BILLED_READING_GONE)
    )
    return concat_findings(
        [
            apply_confirmations(month, findings.filter(is_confirmable), spans, tables.events.valid),
            findings.filter(~is_confirmable),
        ]
    )


def apply_hold_doubtful(findings: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Turn the doubts into holds, if the setting `hold_doubtful` is on."""
    held = pl.when(DOUBTFUL & settings.hold_doubtful).then(pl.lit(SEVERITIES[Held]))
    return findings.with_columns(severity=held.otherwise("severity"))
