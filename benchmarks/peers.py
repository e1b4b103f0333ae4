"""Prices a year of plain VN points with NREL PySAM and with eeco: energy, peak and RK overrun.

Only their pricing is timed. The loads are already in memory, and eeco's tariffs already built.
Runs as a process: the peer, the year's DATA, its number of points, and a file for the amounts.
"""

import calendar
import sys
import time
import tomllib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
from eeco import costs
from numpy.typing import NDArray
from PySAM import Utilityrate5

from benchmarks.portfolio import DECISION, MONTH, points
from benchmarks.processes import OWN_TIME
from schemas.names import TIME_ZONE

Load = NDArray[np.float64]
_RATE = tomllib.loads(DECISION.read_text("utf-8"))["rates"]["VN"]
_PER_KWH = (_RATE["distribution"]["price"] + _RATE["losses"]["price"]) / 1000
_PER_KW_OVER = _RATE["overruns"]["rk"]["times"] * _RATE["reserved"]["price_12m"] / 1000
_ENDLESS = 1e38
_SAMPLE_POINTS = 200


@dataclass(frozen=True)
class Point:
    point_id: str
    rk_kw: float
    months: list[Load]


Pricer = Callable[[Point], Callable[[], list[tuple[float, float]]]]
"""Prepares a point, and gives what prices it: each month's energy charge and overrun."""


def sample_of(data: Path, point_ids: pl.Series) -> Iterator[Point]:
    chosen = pl.col("point_id").is_in(point_ids.implode())
    month = pl.col("interval_start").dt.convert_time_zone(TIME_ZONE).dt.month()
    rows = pl.scan_parquet(data / "profiles").filter(chosen).with_columns(month=month).collect()
    contracts = pl.read_csv(data / "contracts.csv").filter(chosen)
    for point_id, rk_kw in contracts.select("point_id", "rk_kw").iter_rows():
        months = rows.filter(point_id=point_id).sort("interval_start").partition_by("month")
        yield Point(point_id, rk_kw, [_on_plain_clock(month) for month in months])


def priced(pricer: Pricer, sample: list[Point]) -> tuple[float, pl.DataFrame]:
    """The seconds it took, and the amounts."""
    prepared = [pricer(point) for point in sample]
    started = time.perf_counter()
    years = [price() for price in prepared]
    seconds = time.perf_counter() - started
    rows = [
        (point.point_id, f"{MONTH.year}-{number:02}", *amounts)
        for point, year in zip(sample, years, strict=True)
        for number, amounts in enumerate(year, 1)
    ]
    columns = ["point_id", "month", "energy", "overrun"]
    return seconds, pl.DataFrame(rows, columns, orient="row")


def with_pysam(point: Point) -> Callable[[], list[tuple[float, float]]]:
    load = np.concatenate(point.months).tolist()
    no_generation, one_period = [0.0] * len(load), [[1] * 24] * 12
    tiers = ((1, point.rk_kw, 0), (2, _ENDLESS, _PER_KW_OVER))

    def price() -> list[tuple[float, float]]:
        model = Utilityrate5.new()
        model.assign(
            {
                "Lifetime": {
                    "analysis_period": 1,
                    "inflation_rate": 0,
                    "system_use_lifetime_output": 0,
                },
                "SystemOutput": {"gen": no_generation, "degradation": [0]},
                "Load": {"load": load},
                "ElectricityRates": {
                    "ur_ec_sched_weekday": one_period,
                    "ur_ec_sched_weekend": one_period,
                    "ur_ec_tou_mat": [[1, 1, _ENDLESS, 0, _PER_KWH, 0]],
                    "ur_dc_enable": 1,
                    "ur_dc_sched_weekday": one_period,
                    "ur_dc_sched_weekend": one_period,
                    "ur_dc_tou_mat": [[1, 1, _ENDLESS, 0]],
                    "ur_dc_flat_mat": [[month, *tier] for month in range(12) for tier in tiers],
                },
            }
        )
        model.execute()
        bill = model.Outputs
        charges = bill.year1_monthly_ec_charge_with_system, bill.year1_monthly_dc_fixed_with_system
        return list(zip(*charges, strict=True))

    return price


def with_eeco(point: Point) -> Callable[[], list[tuple[float, float]]]:
    tiers = [("energy", 0, _PER_KWH), ("demand", 0, 0), ("demand", point.rk_kw, _PER_KW_OVER)]
    rates = pd.DataFrame(tiers, columns=["type", "basic_charge_limit (metric)", "charge (metric)"])
    rates = rates.assign(
        utility="electric", name="all", month_start=1, month_end=12,
        weekday_start=0, weekday_end=6, hour_start=0, hour_end=24,
    )  # fmt: skip
    starts = [datetime(MONTH.year + at // 12, at % 12 + 1, 1) for at in range(13)]
    tariffs = [costs.get_charge_dict(*ends, rates, resolution="15m") for ends in pairwise(starts)]

    def price() -> list[tuple[float, float]]:
        year = []
        for charges, load in zip(tariffs, point.months, strict=True):
            energy, overrun = (
                costs.calculate_cost(charges, {"electric": load}, desired_charge_type=kind)[0]
                for kind in ("energy", "demand")
            )
            year.append((float(energy), float(overrun)))
        return year

    return price


def _on_plain_clock(rows: pl.DataFrame) -> Load:
    """In kW. Neither peer knows clock changes, so each day gets 96 values.

    March gains four zeros, and October's four smallest go onto the next four. Energy and peak stay.
    """
    kw = rows["active_kwh"].to_numpy() * 4
    due = calendar.monthrange(MONTH.year, rows["month"][0])[1] * 96
    if (extra := len(kw) - due) > 0:
        smallest = np.argsort(kw)
        kw[smallest[extra : 2 * extra]] += kw[smallest[:extra]]
        return np.delete(kw, smallest[:extra])
    return np.pad(kw, (0, -extra))


if __name__ == "__main__":
    peer, data, count, output = sys.argv[1:]
    plain = points(int(count)).filter(kind="vn").head(_SAMPLE_POINTS)
    sample = list(sample_of(Path(data), plain["point_id"]))
    seconds, amounts = priced({"PySAM": with_pysam, "eeco": with_eeco}[peer], sample)
    amounts.write_parquet(output)
    print(f"{OWN_TIME}{seconds}")
