"""Rebuilds the sample's invented meter data: python sample_data/rebuild.py [FOLDER]."""

import math
import random
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path

import polars as pl

from schemas.names import TIME_ZONE
from transforms.common.month import Month

MONTHS = Month(2012, 2).through(Month(2012, 12))
HOLIDAYS = {(4, 6), (4, 9), (5, 1), (5, 8), (7, 5), (8, 29), (11, 1), (12, 24), (12, 25), (12, 26)}


def shift(at: datetime, starts: float, ends: float, days: int = 5) -> float:
    """1 while a shift works, with half an hour to start up and to wind down."""
    if at.weekday() >= days or (at.month, at.day) in HOLIDAYS:
        return 0
    hour = at.hour + at.minute / 60
    return max(0, min(1, 2 * (hour - starts), 2 * (ends - hour)))


def winter(at: datetime) -> float:
    """1 in mid-January and 0 in mid-July."""
    return (1 + math.cos(2 * math.pi * (at.timetuple().tm_yday - 15) / 366)) / 2


def foundry(at: datetime) -> float:
    melting = 90 * (at.hour in (7, 8, 15)) + 130 * ((at.month, at.day, at.hour) == (10, 23, 8))
    return 95 + 50 * winter(at) + shift(at, 5.5, 22) * (470 + melting)


def sawmill(at: datetime) -> float:
    return 22 + 25 * winter(at) + 215 * max(shift(at, 6, 11), shift(at, 11.25, 15.5))


def cold_store(at: datetime) -> float:
    afternoon = max(0, math.sin(math.pi * (at.hour - 8) / 12))
    return 85 + (1 - winter(at)) * (85 + 45 * afternoon) + 14 * shift(at, 6, 16, days=6)


def press_shop(at: datetime) -> float:
    presses = {9: 110, 10: 280, 11: 230}.get(at.month, 310)
    return 18 + presses * shift(at, 6, 18)


def bakery(at: datetime) -> float:
    return 4 + 2 * winter(at) + 36 * shift(at, 1, 7, days=6) + 7 * shift(at, 6, 17, days=6)


@dataclass(frozen=True)
class Point:
    name: str
    kw: Callable[[datetime], float]
    tg_phi: float
    connected: date = MONTHS[0].first_day


POINTS = [
    Point("foundry", foundry, 0.39),
    Point("sawmill", sawmill, 0.24),
    Point("cold-store", cold_store, 0.27),
    Point("press-shop", press_shop, 0.22, connected=date(2012, 9, 17)),
    Point("bakery", bakery, 0.18),
]


def rows(point: Point, month: Month) -> Iterator[tuple[str, datetime, float, float, float]]:
    noise, drift = random.Random(f"{point.name} {month}"), 0.0
    tg_phi = point.tg_phi * noise.uniform(0.88, 1.12)
    for start, at in month.quarter_hours().select("interval_start", "wall_clock").rows():
        drift = 0.92 * drift + noise.uniform(-0.025, 0.025)
        kwh = point.kw(at) / 4 * (1 + drift + noise.uniform(-0.03, 0.03))
        # Capacitors that stay switched in over-compensate on Sundays.
        capacitive = 0.04 * kwh * (at.weekday() == 6)
        inductive = 0 if capacitive else kwh * tg_phi * noise.uniform(0.9, 1.2)
        if at.date() >= point.connected:
            yield point.name, start, round(kwh, 3), round(inductive, 3), round(capacitive, 3)


def rebuild(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    columns = ["point_id", "interval_start", "active_kwh", "inductive_kvarh", "capacitive_kvarh"]
    for month in MONTHS:
        table = [row for point in POINTS for row in rows(point, month)]
        frame = pl.DataFrame(table, columns, orient="row", infer_schema_length=None)
        frame.write_parquet(folder / f"{month}.parquet", compression_level=19)


def export(path: Path) -> None:
    """The file in docs/first-invoice.md: a month of the sawmill in kW, as a portal writes it."""
    table = pl.DataFrame(
        rows(POINTS[1], Month(2026, 11)), ["point", "at", "kWh", "kvarh", "_"], orient="row"
    )
    path.parent.mkdir(exist_ok=True)
    table.select(
        pl.col("at").dt.convert_time_zone(TIME_ZONE).dt.strftime("%d.%m.%Y %H:%M").alias("Od"),
        (pl.col("kWh") * 4).alias("Odber (kW)"),
        (pl.col("kvarh") * 4).alias("Jalový odber (kvar)"),
    ).write_csv(path, separator=";", decimal_comma=True, float_precision=1)


if __name__ == "__main__":
    if sys.argv[1:]:
        rebuild(Path(sys.argv[1]))
    else:
        rebuild(Path(__file__).parent / "profiles")
        export(Path(__file__).parent / "exports" / "sawmill-2026-11.csv")
