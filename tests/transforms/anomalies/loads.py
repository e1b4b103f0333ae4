"""Invented loads that vary as real ones do, and what a month's findings say of them."""

import polars as pl

from tests.support.office import load

CLOCK = pl.col("interval_start").dt.convert_time_zone("Europe/Bratislava").dt
DAY, HOUR, WEEKDAY = CLOCK.day(), CLOCK.hour(), CLOCK.weekday()
KWH = pl.col("active_kwh")
NOISE = (pl.int_range(pl.len()) * 7919 % 101 - 50) / 1000
"""From -5 % to 5 %."""
WORKING = (WEEKDAY < 6) & HOUR.is_between(6, 17)
FACTORY = pl.when(WORKING).then(100).otherwise(30) * (1 + NOISE)
"""kWh a quarter-hour: a peak of 420 kW."""


def shaped(month, point, kwh=FACTORY, change=KWH, tg_phi=0.3):
    """The reactive energy is that of the load before the `change`."""
    return (
        load(month, point=point)
        .with_columns(active_kwh=kwh.cast(pl.Float64))
        .with_columns(inductive_kvarh=KWH * tg_phi)
        .with_columns(active_kwh=change.cast(pl.Float64))
        .with_columns(pl.col("active_kwh", "inductive_kvarh").round(3))
    )


def where(condition, kwh):
    return pl.when(condition).then(kwh).otherwise(KWH)


def one_interval(kwh):
    return where(pl.int_range(pl.len()) == 1000, kwh)


def verdicts(office, month):
    """By point: its doubts and holds, and what became of a confirmation."""
    telling = pl.col("code").str.contains("^doubtful_|^confirm|^unused_reading") | (
        pl.col("severity") == "held"
    )
    found = {}
    for point, code in office.read("findings", month).filter(telling)["point_id", "code"].rows():
        found.setdefault(point, set()).add(code)
    return lambda point: found.get(point, set())
