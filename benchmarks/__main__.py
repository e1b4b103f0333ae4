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
    parser.add_argument("--against", metavar="COMMIT", help="a release to time side by side")
    parser.add_argument("--tenfold", action="store_true", help="run ten times the points, once")
    arguments = parser.parse_args()
    if arguments.points < 1000 or arguments.runs < 1:
        parser.error("give at least 1000 points and 1 run")
    root = arguments.folder.absolute() / str(arguments.points)
    # A child starts with its parent's memory as its peak, so this process stays small until then.
    folders = [*_FOLDERS, *["tenfold"] * arguments.tenfold]
    subprocess.run(module("folders", root, str(arguments.points), *folders), check=True)
    costs = timed(root, arguments.points, arguments.runs, arguments.against, arguments.tenfold)

    from benchmarks.results import report

    report(root, arguments.points, arguments.runs, costs)


def timed(root: Path, count: int, runs: int, against: str | None, tenfold: bool) -> dict[str, Cost]:
    ledgers = root / "ledgers"

    def settle(name: str, data: Path, *flags: str, month: str = MONTH) -> tuple[str, Command]:
        return name, [SADZBA, "settle", data, "--month", month, "--ledger", ledgers / name, *flags]

    def direct(name: str) -> tuple[str, Command]:
        return settle(name, root / name, "--direct")

    def floor(name: str) -> tuple[str, Command]:
        return f"floor of {name}", module("floor", root / name)

    def peer(name: str) -> tuple[str, Command]:
        amounts = ledgers / f"{name}.parquet"
        return name, module("peers", name, root / "year", str(count // 10), amounts)

    year = ["--from", "2018-01", "--to", "2018-12", "--ledger", ledgers / "year", "--direct"]

    def released(name: str) -> tuple[str, Command]:
        _, (_, *rest) = settle(f"released {name}", root / "release" / name, "--direct")
        return f"released {name}", ["env", f"PYTHONPATH={root / 'release'}", SADZBA, *rest]

    def estimated(name: str) -> tuple[str, Command]:
        return settle(f"{name} estimated", root / name, "--direct", "--estimate-gaps")

    if against:
        subprocess.run(module("release", root, against), check=True)
    kinds = (floor, direct, released) if against else (floor, direct)
    commands = [
        *(kind(name) for name in ARRANGEMENTS for kind in kinds),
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
    # Only its memory has a target, and that hardly varies.
    costs = medians(dict([estimated("life_daily")]), 1, ledgers)
    if tenfold:
        before, after = (settle(it, root / "sorted", "--direct") for it in ("before", "after"))
        costs |= medians(dict([before, direct("tenfold"), after]), 1, ledgers)
    with prefect_server(root / "prefect"):
        return costs | medians(dict(commands), runs, ledgers)


if __name__ == "__main__":
    main()
