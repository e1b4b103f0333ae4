"""Checks what the timed commands wrote, and prints their costs and ratios."""

import os
import platform
import re
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path

import polars as pl

from benchmarks import agreement
from benchmarks.chart import draw
from benchmarks.processes import ARRANGEMENTS, PEERS, Cost

_LIBRARIES = ("polars", "prefect", "duckdb", "nrel-pysam", "eeco")
_ALIKE = {"sorted": ("one", "daily", "by_day"), "tenth": ("per_point",)}


def report(root: Path, count: int, runs: int, costs: dict[str, Cost]) -> None:
    ledgers = root / "ledgers"
    for name, others in _ALIKE.items():
        for other in (*others, f"{name} in Prefect"):
            agreement.same_results(ledgers / name, ledgers / other)
    agreement.same_energy(ledgers / "sorted", ledgers / "sums of sorted.parquet")
    spans = agreement.same_determinants(ledgers / "sorted", ledgers / "duckdb.parquet")
    peer_seconds = {}
    for name in PEERS:
        amounts = pl.read_parquet(ledgers / f"{name}.parquet")
        checked = agreement.same_amounts(ledgers / "year", amounts)
        peer_seconds[name] = costs[name].seconds / checked

    libraries = ", ".join(f"{name} {version(name)}" for name in _LIBRARIES)
    print(f"{count:,} points, {runs} runs, {os.cpu_count()} cores of {platform.machine()}")
    print(f"Python {platform.python_version()}, {libraries}\n")
    print("| process | seconds | GB |\n|---|--:|--:|")
    for name, cost in costs.items():
        print(f"| {name} | {cost.seconds:.2f} | {cost.gigabytes:.2f} |")
    print("\n| measure | ratio |\n|---|--:|")
    for measure, ratio in _list_ratios(count, costs, peer_seconds):
        print(f"| {measure} | {ratio:.2f} × |")
    print(f"\nDuckDB agrees on {spans:,} spans, and each peer on {checked:,} point-months.")
    for name, seconds in peer_seconds.items():
        print(f"{name} prices {1 / seconds:,.0f} point-months a second.")
    for name in ("sorted", "daily", "tenth", "per_point", "gaps", "life estimated"):
        stages = re.findall(r"^.* in [\d.]+ s.*$", costs[name].log, re.MULTILINE)
        print(f"\n{name}:", *stages, sep="\n  ")
    draw(root / "performance.png", count, costs, peer_seconds)
    print(f"\nChart: {root / 'performance.png'}")


def _list_ratios(
    count: int, costs: dict[str, Cost], peer_seconds: dict[str, float]
) -> Iterator[tuple[str, float]]:
    """Yield each comparison's name and its ratio of two times."""
    took = {name: cost.seconds for name, cost in costs.items()}
    clean = took["sorted"]
    for name in ARRANGEMENTS:
        yield f"{name} against its baseline", took[name] / took[f"baseline of {name}"]
    for name in ("gaps", "gaps estimated", "revised", "life estimated", "duckdb"):
        yield f"{name} against the clean month", took[name] / clean
    if "tenfold" in costs:
        yield f"{count * 10:,} points", 2 * took["tenfold"] / (took["before"] + took["after"])
    yield f"{count:,} points against a tenth of them", clean / took["tenth"]
    for name, seconds in peer_seconds.items():
        yield f"{name} against us, on what it can price", seconds * count / took["plain"]
    yield "a year's backfill against one month", took["year"] / took["tenth"]
