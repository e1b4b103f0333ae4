"""Every test of a month's meter data, and what becomes of a doubt."""

import polars as pl

from schemas.findings import SEVERITIES, Held
from schemas.settings import Settings
from transforms.anomalies.confirmation import after_confirmations
from transforms.anomalies.connection_limits import (
    floor_doubts,
    impossible_peaks,
    impossible_readings,
    limit_doubts,
    limits_of,
)
from transforms.anomalies.flat_lines import still_days
from transforms.anomalies.history import Past
from transforms.anomalies.history_comparison import proportion_doubts
from transforms.anomalies.monthly_usage import usage_now
from transforms.anomalies.register_readings import register_doubts
from transforms.anomalies.spikes_and_dials import rising_series, spikes, with_outline
from transforms.anomalies.sum_check import sum_doubts
from transforms.common.findings import DOUBTFUL, concat_findings, drop_held
from transforms.common.tables import InputTables
from transforms.contracts.periods import ACCOUNT


def meter_findings(
    spans: pl.DataFrame, days: pl.DataFrame, readings: pl.DataFrame, tables: InputTables, past: Past
) -> pl.DataFrame:
    month, thresholds = past.month, tables.settings.doubts
    limits = limits_of(spans, tables.book)
    billed_readings = readings.filter(metering="register").join(limits.drop("point_id"), on="span")
    impossible = concat_findings(
        [*impossible_peaks(limits, past), impossible_readings(billed_readings)]
    )
    accounts = (
        spans.select("span", *ACCOUNT, "metering")
        .filter(metering="interval")
        .select("span", account=pl.col("span").min().over(ACCOUNT))
    )
    usage = with_outline(usage_now(spans), days, accounts)
    doubts = [
        *limit_doubts(limits, thresholds),
        floor_doubts(limits, past, thresholds),
        spikes(month, usage, days, accounts, thresholds),
        *still_days(month, usage, days, accounts, thresholds),
        *proportion_doubts(usage, past, thresholds),
        *register_doubts(spans, billed_readings, tables, past),
        *sum_doubts(spans, readings, days, past, thresholds),
    ]
    # What is impossible fails most tests. Of those, only a dial says more about the cause.
    findings = concat_findings(
        [
            impossible,
            rising_series(usage, days, accounts),
            drop_held(concat_findings(doubts), impossible),
        ]
    )
    of_the_data = DOUBTFUL | pl.col("code").str.starts_with("impossible_")
    return concat_findings(
        [
            after_confirmations(month, findings.filter(of_the_data), spans, tables.events.valid),
            findings.filter(~of_the_data),
        ]
    )


def as_settings_say(findings: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    held = pl.when(DOUBTFUL & settings.hold_doubtful).then(pl.lit(SEVERITIES[Held]))
    return findings.with_columns(severity=held.otherwise("severity"))
