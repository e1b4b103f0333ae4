"""Times the commands that look at a whole year, against the settlement of one of its months."""

import argparse
import shutil
import subprocess
from pathlib import Path

from benchmarks.processes import SADZBA, cost_of, module


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.year", description=__doc__)
    parser.add_argument("--points", type=int, default=10_000)
    parser.add_argument("--folder", type=Path, default=Path(".bench"), help="240 kB a point")
    arguments = parser.parse_args()
    # The main benchmark's year has a tenth of its points.
    count = arguments.points * 10
    root = arguments.folder.absolute() / str(count)
    subprocess.run(module("folders", root, str(count), "year"), check=True)
    data, ledger = root / "year", root / "year-ledger"
    shutil.rmtree(ledger, ignore_errors=True)

    def seconds(command: str, *flags: str) -> float:
        return cost_of([SADZBA, command, data, "--ledger", ledger, *flags]).seconds

    took = {"backfill": seconds("backfill", "--from", "2018-01", "--to", "2018-11", "--direct")}
    took["settle the twelfth month"] = one = seconds("settle", "--month", "2018-12", "--direct")
    took["status, nothing changed"] = seconds("status")
    close = ("close", "--month", "2018-12", "--direct", "--publish-to", str(ledger) + "-tables")
    shutil.rmtree(close[-1], ignore_errors=True)
    took["close, publishing the year"] = seconds(*close)
    took["close, nothing to do"] = seconds(*close)
    contracts = data / "contracts.csv"
    original = contracts.read_text()
    header, first, *others = original.splitlines(keepends=True)
    try:
        contracts.write_text("".join([header, *others, first]))
        took["status, contracts edited"] = seconds("status")
    finally:
        contracts.write_text(original)
    print(f"| {arguments.points:,} points | seconds | against one month |\n|---|--:|--:|")
    for name, value in took.items():
        print(f"| {name} | {value:.1f} | {value / one:.2f} × |")


if __name__ == "__main__":
    main()
