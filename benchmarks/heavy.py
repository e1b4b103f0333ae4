"""Settles the month once under each of the heaviest faults, for the memory that it takes."""

import argparse
import subprocess
from pathlib import Path

from benchmarks.processes import SADZBA, Command, medians, module


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.heavy", description=__doc__)
    parser.add_argument("--points", type=int, default=100_000, help="1,000 or more")
    parser.add_argument("--folder", type=Path, default=Path(".bench"))
    arguments = parser.parse_args()
    root = arguments.folder.absolute() / str(arguments.points)
    names = ["twice", "ragged", "dealt"]
    subprocess.run(module("folders", root, str(arguments.points), "sorted", *names), check=True)
    ledgers, flags = root / "heavy ledgers", ["--month", "2018-10", "--direct", "--estimate-gaps"]
    commands: dict[str, Command] = {
        name: [SADZBA, "settle", root / name, "--ledger", ledgers / name, *flags] for name in names
    }
    medians(commands, 1, ledgers)


if __name__ == "__main__":
    main()
