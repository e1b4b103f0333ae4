"""Runs every benchmark, checks the results, prints the figures as Markdown and draws a chart."""

import argparse
import subprocess
from pathlib import Path

from benchmarks.processes import (
    ARRANGEMENTS,
    PEERS,
    SADZBA,
    Command,
    Cost,
    medians,
    module,
    prefect_server,
)

MONTH = "2018-10"
SAMPLE = Path(__file__).parents[1] / "sample_data"
_FOLDERS = ("sorted", "one", "daily", "by_day", "gaps", "revised", "life", "life_daily", "plain",
            "tenth", "per_point", "year")  # fmt: skip


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--points", type=int, default=100_000, help="1,000 or more")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--folder", type=Path, default=Path(".bench"), help="240 kB a point")
    parser.add_argument("--tenfold", action="store_true", help="run ten times the points, once")
    arguments = parser.parse_args()
    if arguments.points < 1000 or arguments.runs < 1:
        parser.error("give at least 1000 points and 1 run")
    root = arguments.folder.absolute() / str(arguments.points)
    # A child starts with its parent's memory as its peak, so this process stays small until then.
    folders = [*_FOLDERS, *["tenfold"] * arguments.tenfold]
    subprocess.run(module("folders", root, str(arguments.points), *folders), check=True)
    costs = time_commands(root, arguments.points, arguments.runs, arguments.tenfold)

    from benchmarks.results import report

    report(root, arguments.points, arguments.runs, costs)


def time_commands(root: Path, count: int, runs: int, tenfold: bool) -> dict[str, Cost]:
    """Return the cost of each command that the figures need, by its name."""
    ledgers = root / "ledgers"

    def settle(name: str, data: Path, *flags: str, month: str = MONTH) -> tuple[str, Command]:
        return name, [SADZBA, "settle", data, "--month", month, "--ledger", ledgers / name, *flags]

    def direct(name: str) -> tuple[str, Command]:
        return settle(name, root / name, "--direct")

    def baseline(name: str) -> tuple[str, Command]:
        sums = ledgers / f"sums of {name}.parquet"
        return f"baseline of {name}", module("baseline", root / name, sums)

    def peer(name: str) -> tuple[str, Command]:
        amounts = ledgers / f"{name}.parquet"
        return name, module("peers", name, root / "year", str(count // 10), amounts)

    year = ["--from", "2018-01", "--to", "2018-12", "--ledger", ledgers / "year", "--direct"]

    def estimated(name: str) -> tuple[str, Command]:
        return settle(f"{name} estimated", root / name, "--direct", "--estimate-gaps")

    commands = [
        *(kind(name) for name in ARRANGEMENTS for kind in (baseline, direct)),
        direct("gaps"),
        estimated("gaps"),
        direct("revised"),
        estimated("life"),
        settle("sorted in Prefect", root / "sorted"),
        ("duckdb", module("query", root / "sorted", f"{MONTH}-01", ledgers / "duckdb.parquet")),
        direct("plain"),
        *map(peer, PEERS),
        direct("tenth"),
        settle("tenth in Prefect", root / "tenth"),
        ("year", [SADZBA, "backfill", root / "year", *year]),
        settle("sample", SAMPLE, "--direct", month="2012-10"),
        settle("sample in Prefect", SAMPLE, month="2012-10"),
        ("help", [SADZBA, "--help"]),
    ]
    # This one is slow, and is run once for its memory, which hardly varies.
    costs = medians(dict([estimated("life_daily")]), 1, ledgers)
    if tenfold:
        before, after = (settle(name, root / "sorted", "--direct") for name in ("before", "after"))
        costs |= medians(dict([before, direct("tenfold"), after]), 1, ledgers)
    with prefect_server(root / "prefect"):
        return costs | medians(dict(commands), runs, ledgers)


if __name__ == "__main__":
    main()
