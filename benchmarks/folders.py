"""Writes the benchmark's DATA folders, unless an earlier run has."""

import shutil
import sys
from collections.abc import Callable
from pathlib import Path

import polars as pl

from benchmarks.portfolio import MONTH, points, write_relaid, write_sorted
from transforms.basics.month import Month


def write_folders(root: Path, count: int) -> None:
    whole, tenth = points(count), points(count // 10)
    year = [Month(MONTH.year, number) for number in range(1, 13)]
    gapped = whole.with_columns(fault=pl.lit("gap"))
    # What PySAM and eeco can price: active energy and an RK overrun.
    plain = points(count, {"vn": 100})
    writers: dict[str, Callable[[Path], None]] = {
        "sorted": lambda data: write_sorted(data, whole, [MONTH]),
        "one": lambda data: write_relaid(root / "sorted", data, "one"),
        "daily": lambda data: write_relaid(root / "sorted", data, "daily"),
        "by_day": lambda data: write_relaid(root / "sorted", data, "by_day"),
        "gaps": lambda data: write_sorted(data, gapped, [MONTH]),
        "plain": lambda data: write_sorted(data, plain, [MONTH], reactive=False),
        "tenth": lambda data: write_sorted(data, tenth, [MONTH]),
        "per_point": lambda data: write_relaid(root / "tenth", data, "per_point"),
        "tenth_daily": lambda data: write_relaid(root / "tenth", data, "daily"),
        "year": lambda data: write_sorted(data, tenth, year),
    }
    for name, write in writers.items():
        if not (root / name).exists():
            print(f"Writing {root / name}", file=sys.stderr)
            shutil.rmtree(unfinished := root / "unfinished", ignore_errors=True)
            write(unfinished)
            unfinished.rename(root / name)


if __name__ == "__main__":
    write_folders(Path(sys.argv[1]), int(sys.argv[2]))
