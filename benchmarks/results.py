"""Checks what the timed commands wrote, and sets their costs against the targets."""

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
    for name in (it for it in ARRANGEMENTS if f"released {it}" in costs):
        agreement.same_results(ledgers / f"released {name}", ledgers / name)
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
    print("\n| measure | result | target | met |\n|---|--:|--:|---|")
    for measure, result, bound, target, unit in _targets(count, costs, peer_seconds):
        met = "yes" if (result <= target if bound == "≤" else result >= target) else "**no**"
        print(f"| {measure} | {result:.2f} {unit} | {bound} {target} {unit} | {met} |")
    print(f"\nDuckDB agrees on {spans:,} spans, and each peer on {checked:,} point-months.")
    for name, seconds in peer_seconds.items():
        print(f"{name} prices {1 / seconds:,.0f} point-months a second.")
    for name in ("sorted", "daily", "tenth", "per_point", "gaps", "life estimated"):
        stages = re.findall(r"^.* in [\d.]+ s.*$", costs[name].log, re.MULTILINE)
        print(f"\n{name}:", *stages, sep="\n  ")
    draw(root / "performance.png", count, costs, peer_seconds)
    print(f"\nChart: {root / 'performance.png'}")


def _targets(
    count: int, costs: dict[str, Cost], peer_seconds: dict[str, float]
) -> Iterator[tuple[str, float, str, float, str]]:
    took = {name: cost.seconds for name, cost in costs.items()}
    ours = took["sorted"]
    for name, most in {"gaps": 1.5, "gaps estimated": 3, "revised": 3}.items():
        yield f"{name} against the clean month", took[name] / ours, "≤", most, "×"
    for name in ARRANGEMENTS:
        if f"released {name}" in took:
            yield (
                f"{name} against the release",
                took[name] / took[f"released {name}"],
                "≤",
                1.1,
                "×",
            )
        aim = 3 if name == "daily" else 2
        yield (
            f"{name} against its floor (an aim)",
            took[name] / took[f"floor of {name}"],
            "≤",
            aim,
            "×",
        )
    runs = (
        *ARRANGEMENTS,
        "gaps",
        "gaps estimated",
        "revised",
        "life estimated",
        "life_daily estimated",
    )
    yield "memory in any of those", max(costs[it].gigabytes for it in runs), "≤", 1.5, "GB"
    if "tenfold" in costs:
        around = (took["before"] + took["after"]) / 2
        yield f"time for {count * 10:,} points", took["tenfold"] / around, "≤", 11, "×"
        yield f"memory for {count * 10:,} points", costs["tenfold"].gigabytes, "≤", 8, "GB"
    yield "time for ten times the points", ours / took["tenth"], "≤", 11, "×"
    yield "speed against DuckDB", took["duckdb"] / ours, "≥", 1, "×"
    for name, seconds in peer_seconds.items():
        for work, own in (("what it can price", took["plain"]), ("the whole mix", ours)):
            yield f"speed against {name}, on {work}", seconds * count / own, "≥", 10, "×"
    yield "a year's backfill against one month", took["year"] / took["tenth"], "≤", 13, "×"
    sizes = {"sample": "the sample", "tenth": f"{count // 10:,} points", "sorted": f"{count:,}"}
    for name, size in sizes.items():
        yield f"Prefect's cost on {size}", took[f"{name} in Prefect"] - took[name], "≤", 5, "s"
    yield "`sadzba --help`", took["help"], "≤", 0.3, "s"
    yield "the sample with `--direct`", took["sample"], "≤", 3, "s"
