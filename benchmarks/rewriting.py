"""The portfolio's month again: in other arrangements of files, and with faults."""

import os
import shutil
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.portfolio import MONTH, SEED
from schemas.names import TIME_ZONE

FAULTY_SHARE = 0.002


def write_relaid(source: Path, data: Path, arrangement: str) -> None:
    """A sorted month again, as `one` file, `per_point`, `daily` in time order, or `by_day`."""
    shutil.copytree(source, data, ignore=shutil.ignore_patterns("*.parquet"))
    folder, files = data / "profiles", sorted(source.rglob("*.parquet"))
    rows = pl.scan_parquet(files)
    if arrangement == "one":
        rows.sink_parquet(folder / "all.parquet")
    elif arrangement in ("daily", "by_day"):
        _write_daily(files, folder, "interval_start" if arrangement == "daily" else "point_id")
    else:
        for file in files:
            for (point,), own in pl.read_parquet(file).group_by("point_id"):
                own.write_parquet(folder / f"{point}.parquet")


def write_faulty(source: Path, data: Path, missing: bool, revised: bool) -> None:
    """A month again, with scattered intervals left out, and others revised in files apart."""
    shutil.copytree(source, data, copy_function=os.link)
    (data / "profiles" / "revisions").mkdir()
    for number, file in enumerate(sorted(data.rglob("*.parquet"))):
        rows = pl.read_parquet(file)
        lot = pl.Series(np.random.default_rng([SEED, number]).random(len(rows)))
        if revised:
            rows.filter(lot > 1 - FAULTY_SHARE).with_columns(
                (pl.col("active_kwh") * 0.9).round(3), revision=1
            ).write_parquet(data / "profiles" / "revisions" / file.name)
        if missing:
            file.unlink()
            rows.filter(lot >= FAULTY_SHARE).write_parquet(file)


def write_twice(source: Path, data: Path) -> None:
    shutil.copytree(source, data, copy_function=os.link)
    shutil.copytree(source / "profiles", data / "profiles" / "again", copy_function=os.link)


def write_ragged(source: Path, data: Path) -> None:
    """A month again, with 3 % each of its intervals absent, empty and marked as estimated."""
    shutil.copytree(source, data, copy_function=os.link)
    for number, file in enumerate(sorted(data.rglob("*.parquet"))):
        rows = pl.read_parquet(file)
        lot = pl.lit(pl.Series(np.random.default_rng([SEED, number]).integers(100, size=len(rows))))
        file.unlink()
        rows.with_columns(
            pl.when(lot // 3 != 1).then("active_kwh"),
            quality=pl.when(lot // 3 == 2).then(pl.lit("estimated")),
        ).filter(lot >= 3).write_parquet(file)


def write_dealt(source: Path, data: Path) -> None:
    """A month again, its rows dealt out in turn to 100 files, as Spark's `repartition` does."""
    shutil.copytree(source, data, ignore=shutil.ignore_patterns("*.parquet"))
    with tempfile.TemporaryDirectory(dir=data) as scratch:
        for file in source.rglob("*.parquet"):
            for (hand,), rows in pl.read_parquet(file).group_by(pl.int_range(pl.len()) % 100):
                rows.write_parquet(f"{scratch}/{hand}-{file.name}", compression="lz4")
        for hand in range(100):
            rows = pl.read_parquet(f"{scratch}/{hand}-*").sample(fraction=1, shuffle=True, seed=1)
            rows.write_parquet(data / "profiles" / f"{hand}.parquet")


def _write_daily(files: list[Path], folder: Path, order: str) -> None:
    day = pl.col("interval_start").dt.convert_time_zone(TIME_ZONE).dt.date()
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        for file in files:
            for (key,), rows in pl.read_parquet(file).group_by(day):
                rows.write_parquet(f"{scratch}/{key}-{file.name}", compression="lz4")
        for key in MONTH.quarter_hours()["day"].unique():
            rows = pl.read_parquet(f"{scratch}/{key}-*").sort(order, maintain_order=True)
            rows.write_parquet(folder / f"{key}.parquet")
