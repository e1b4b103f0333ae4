"""A seeded portfolio, mixed as in life, in files sorted by point."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from string import ascii_uppercase, digits

import numpy as np
import polars as pl

from tariffs import SHIPPED_FOLDER
from transforms.common.month import Month

MONTH = Month(2018, 10)
DECISION = SHIPPED_FOLDER / "mondi-0108-2018.toml"
POINTS_PER_FILE = 1000
SEED = 2018
# Each kind of point, by its share of every hundred.
_KINDS = {
    "vn": 24, "transformer": 6, "trial": 2, "new_rk": 2, "new_customer": 2,
    "night": 22, "weekend": 11, "nn": 31,
}  # fmt: skip
_WINDOWS = """schedule,days,start,end
night,all,22:00,06:00
weekend,mon-fri,22:00,06:00
weekend,sat-sun,00:00,24:00
"""
_LEVIES = {
    "system_services": "6.8919",
    "system_operation": "26.2011",
    "nuclear_fund": "3.21",
    "vat": "20",
}


def points(count: int, shares: Mapping[str, int] = _KINDS) -> pl.DataFrame:
    """One row per point: an EIC code, its kind and its size in kW."""
    random = np.random.default_rng(SEED)
    kinds = random.choice(list(shares), count, p=np.array(list(shares.values())) / 100)
    low_voltage = np.isin(kinds, ["night", "weekend", "nn"])
    size = np.where(low_voltage, random.uniform(8, 90, count), random.uniform(150, 2000, count))
    return pl.DataFrame({"point_id": _eic_codes(count), "kind": kinds, "kw": size})


def write_tables(data: Path, portfolio: pl.DataFrame, first: Month) -> None:
    write_trial_decision(data)
    (data / "nt_windows.csv").write_text(_WINDOWS)
    levies = [
        (name, *levy, "2018-01-01") for name in ("mondi", "plastika") for levy in _LEVIES.items()
    ]
    pl.DataFrame(levies, ["operator", "item", "value", "valid_from"], orient="row").write_csv(
        data / "levies.csv"
    )
    contracts(portfolio, first).write_csv(data / "contracts.csv")


def write_trial_decision(data: Path) -> None:
    (data / "tariffs").mkdir(parents=True, exist_ok=True)
    # No shipped decision offers trials in 2018, so one that does is moved there.
    text = (SHIPPED_FOLDER / "plastika-0135-2012.toml").read_text("utf-8")
    moved = text.replace("2012-01-24", "2018-01-01").replace("2012-12-31", "2018-12-31")
    (data / "tariffs" / "moved.toml").write_text(moved, "utf-8")


def contracts(portfolio: pl.DataFrame, first: Month) -> pl.DataFrame:
    def kind(*names: str) -> pl.Expr:
        return pl.col("kind").is_in(names)

    def kw(times: float) -> pl.Expr:
        return (pl.col("kw") * times).ceil().cast(pl.Int32)

    nn, changes = kind("night", "weekend", "nn"), kind("new_rk", "new_customer")
    transformer = pl.when(kind("transformer"))
    change_day = pl.date(first.year, first.number, 2 + pl.int_range(pl.len()) % 26)
    rows = portfolio.with_columns(
        customer_id=pl.format("C{}", pl.int_range(pl.len()) // 3),
        operator=pl.when(kind("trial")).then(pl.lit("plastika")).otherwise(pl.lit("mondi")),
        rate=pl.col("kind").replace_strict(
            {"trial": "X2", "night": "C5", "weekend": "C6", "nn": "C3"}, default="VN"
        ),
        valid_from=pl.lit(first.first_day),
        valid_to=pl.when(changes).then(change_day.dt.offset_by("-1d")),
        mrk_kw=pl.when(~nn).then(kw(1.4)),
        rk_kw=pl.when(~nn, ~kind("trial")).then(kw(1.0 + pl.int_range(pl.len()) % 7 / 20)),
        rk_type=pl.when(kind("new_rk"))
        .then(pl.lit("1m"))
        .when(~nn, ~kind("trial"))
        .then(pl.lit("12m")),
        breaker_a=pl.when(nn).then(kw(1.9)),
        nt_schedule=pl.when(kind("night", "weekend")).then("kind"),
        transformer_loss_pct=transformer.then(4),
        transformer_kva=transformer.then(630),
        transformer_kv=transformer.then(22),
        transformer_steel=transformer.then(pl.lit("new")),
        trial=kind("trial"),
    )
    successors = rows.filter(changes).with_columns(
        valid_from=pl.col("valid_to").dt.offset_by("1d"),
        valid_to=pl.lit(None, pl.Date),
        rk_kw=kw(1.35),
        customer_id=pl.when(kind("new_customer"))
        .then(pl.col("customer_id") + "N")
        .otherwise("customer_id"),
    )
    return pl.concat([rows, successors]).drop("kind", "kw")


def profiles(portfolio: pl.DataFrame, month: Month) -> Iterator[pl.DataFrame]:
    """Noisy three-decimal values on a working-day curve, a file's worth of points at a time."""
    quarters = month.quarter_hours()
    clock = quarters["wall_clock"].dt
    working = ((clock.weekday() < 6) & clock.hour().is_between(6, 17)).to_numpy()
    curve = np.where(working, 0.8, 0.35)
    for number, chunk in enumerate(portfolio.iter_slices(POINTS_PER_FILE)):
        random = np.random.default_rng([SEED, month.number, number])
        shape = (len(chunk), month.slots)
        active = chunk["kw"].to_numpy()[:, None] / 4 * curve * random.uniform(0.6, 1.4, shape)
        tg_phi = random.uniform(0.1, 0.5, (len(chunk), 1)) * random.uniform(0.7, 1.3, shape)
        point, slot = np.divmod(np.arange(active.size), month.slots)
        yield pl.DataFrame(
            {
                "point_id": chunk["point_id"].gather(point),
                "interval_start": quarters["interval_start"].gather(slot),
                "active_kwh": active.ravel().round(3),
                "inductive_kvarh": (active * tg_phi).ravel().round(3),
                "capacitive_kvarh": (active * random.uniform(0, 0.02, shape)).ravel().round(3),
            }
        )


def write_sorted(
    data: Path, portfolio: pl.DataFrame, months: list[Month], reactive: bool = True
) -> None:
    write_tables(data, portfolio, months[0])
    for month in months:
        folder = data / "profiles" / str(month)
        folder.mkdir(parents=True)
        for number, rows in enumerate(profiles(portfolio, month)):
            kept = rows if reactive else rows.drop("inductive_kvarh", "capacitive_kvarh")
            kept.write_parquet(folder / f"{number:04}.parquet")


def _eic_codes(count: int) -> list[str]:
    alphabet = digits + ascii_uppercase + "-"
    bodies = (f"24ZSD{number:010}" for number in range(count))
    return [
        body
        + alphabet[
            36 - (sum(alphabet.index(sign) * (16 - at) for at, sign in enumerate(body)) - 1) % 37
        ]
        for body in bodies
    ]
