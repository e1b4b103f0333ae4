"""Writes the benchmark's DATA folders, unless an earlier run has."""

import shutil
import sys
from collections.abc import Callable
from pathlib import Path

from benchmarks.portfolio import MONTH, points, write_sorted
from benchmarks.rewriting import write_dealt, write_faulty, write_ragged, write_relaid, write_twice
from transforms.common.month import Month


def write_folders(root: Path, count: int, names: list[str]) -> None:
    """In the order given, as most are made from one before."""
    whole, tenth = points(count), points(count // 10)
    year = [Month(MONTH.year, number) for number in range(1, 13)]
    # What PySAM and eeco can price: active energy and an RK overrun.
    plain = points(count, {"vn": 100})
    writers: dict[str, Callable[[Path], None]] = {
        "sorted": lambda data: write_sorted(data, whole, [MONTH]),
        "one": lambda data: write_relaid(root / "sorted", data, "one"),
        "daily": lambda data: write_relaid(root / "sorted", data, "daily"),
        "by_day": lambda data: write_relaid(root / "sorted", data, "by_day"),
        "gaps": lambda data: write_faulty(root / "sorted", data, missing=True, revised=False),
        "revised": lambda data: write_faulty(root / "sorted", data, missing=False, revised=True),
        "life": lambda data: write_faulty(root / "sorted", data, missing=True, revised=True),
        "life_daily": lambda data: write_faulty(root / "daily", data, missing=True, revised=True),
        "plain": lambda data: write_sorted(data, plain, [MONTH], reactive=False),
        "tenth": lambda data: write_sorted(data, tenth, [MONTH]),
        "per_point": lambda data: write_relaid(root / "tenth", data, "per_point"),
        "year": lambda data: write_sorted(data, tenth, year),
        "tenfold": lambda data: write_sorted(data, points(count * 10), [MONTH]),
        "twice": lambda data: write_twice(root / "sorted", data),
        "ragged": lambda data: write_ragged(root / "sorted", data),
        "dealt": lambda data: write_dealt(root / "sorted", data),
    }
    for name in names:
        if not (root / name).exists():
            print(f"Writing {root / name}", file=sys.stderr)
            shutil.rmtree(unfinished := root / "unfinished", ignore_errors=True)
            writers[name](unfinished)
            unfinished.rename(root / name)


if __name__ == "__main__":
    write_folders(Path(sys.argv[1]), int(sys.argv[2]), sys.argv[3:])
