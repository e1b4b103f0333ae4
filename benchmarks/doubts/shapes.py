"""Measured and published loads, laid on one year's calendar with invented contracts."""

from dataclasses import dataclass
from importlib.metadata import distribution
from pathlib import Path

import numpy as np
import polars as pl

from transforms.common.month import Month

MONTHS = Month(2020, 1).through(Month(2020, 12))
SLOTS = sum(month.slots for month in MONTHS)
TUNING, OTHER_HALF = "commercial, farm, steel: tuning", "commercial, farm: other half"
# By the start of a SimBench profile's name: the group, and the year's peak in kW.
_OTHERS = {
    ("lv_", "mv_"): ("whole feeders", 900),
    ("hv_", "HS2"): ("high-voltage grids: held out", 20_000),
    ("H0",): ("households", 8),
    ("Air_", "Soil_"): ("heat pumps", 12),
    ("HLS_", "APLS_A", "APLS_B"): ("car chargers", 22),
}
_SIMBENCH = "simbench/networks/1-complete_data-mixed-all-2-sw/LoadProfile.csv"


@dataclass(frozen=True)
class Shape:
    name: str
    group: str
    load: np.ndarray
    """kWh, inductive and capacitive kvarh: a row each, and a column a quarter-hour."""
    contract: dict

    @property
    def rk_kw(self) -> float:
        return self.contract.get("rk_kw") or self.contract["breaker_a"] * 0.658


def shapes(steel: Path | None, seed: int) -> list[Shape]:
    random = np.random.default_rng(seed)
    path = distribution("simbench").locate_file(_SIMBENCH)
    table = pl.read_csv(str(path), separator=";", infer_schema=False).drop("time").cast(pl.Float64)
    names = sorted(
        column.removesuffix("_pload") for column in table.columns if column.endswith("_pload")
    )
    firms = [name for name in names if name[0] in "GL" or name in ("BL-H", "WB-H")]
    chosen = [
        (name, OTHER_HALF if number % 2 else TUNING, random.choice([40, 120, 400, 1500]))
        for number, name in enumerate(firms)
    ]
    chosen += [
        (name, *kind)
        for starts, kind in _OTHERS.items()
        for name in names
        if name.startswith(starts)
    ]
    found = []
    for name, group, kw in chosen:
        active, reactive = (table[f"{name}_{letter}load"].to_numpy() for letter in "pq")
        # SimBench scales each series to its own peak. A cos φ of 0.93 there gives kvarh their size.
        series = np.array([active, 0.4 * reactive, -0.4 * reactive]).clip(0)
        found.append(_shape(name, group, series * kw / 4 / active.max(), random))
    if steel:
        measured = pl.read_csv(steel, infer_schema_length=None)[:, 1:4].to_numpy().T
        found.append(_shape("steel", TUNING, measured, random))
    return found


def _shape(name: str, group: str, load: np.ndarray, random: np.random.Generator) -> Shape:
    """RK is 0.9 to 1.3 × the year's peak and MRK up to twice RK; a breaker is 1.1 to 2 × it."""
    load = load[:, np.arange(SLOTS) % load.shape[1]]
    peak = 4 * load[0].max()
    if peak < 150:
        terms = {"rate": "C3", "breaker_a": int(peak * random.uniform(1.1, 2) / 0.658) + 1}
    else:
        rk = int(peak * random.uniform(0.9, 1.3))
        mrk = int(rk * random.uniform(1, 2))
        terms = {"rate": "VN", "rk_kw": rk, "rk_type": "12m", "mrk_kw": mrk}
    return Shape(name, group, load, terms)
