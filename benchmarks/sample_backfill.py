"""Times a backfill of the sample data, in turns with the same backfill at an earlier commit."""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.processes import Command, medians

_TREE = Path(__file__).parents[1]


def build_command(tree: Path, ledger: Path) -> Command:
    """Return the command that backfills this commit's sample data with the code in `tree`."""
    program = [sys.executable, "-P", "-c", "from flows.cli import program; program()"]
    flags = ["--from", "2012-02", "--to", "2012-12", "--direct", "--ledger", str(ledger)]
    return ["env", f"PYTHONPATH={tree}", *program, "backfill", _TREE / "sample_data", *flags]


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.sample_backfill", description=__doc__
    )
    parser.add_argument("commit", help="the commit to compare with")
    parser.add_argument("--runs", type=int, default=5)
    arguments = parser.parse_args()
    archive = subprocess.check_output(["git", "archive", arguments.commit], cwd=_TREE)
    with tempfile.TemporaryDirectory() as folder:
        release, ledgers = Path(folder, "release"), Path(folder, "ledgers")
        release.mkdir()
        subprocess.run(["tar", "-x", "-C", release], input=archive, check=True)
        trees = {"then": release, "now": _TREE}
        commands = {name: build_command(tree, ledgers / name) for name, tree in trees.items()}
        costs = medians(commands, arguments.runs, ledgers)
    then, now = costs["then"].seconds, costs["now"].seconds
    print(f"{now:.2f} s now, and {then:.2f} s at {arguments.commit}: {now / then:.2f} ×")


if __name__ == "__main__":
    main()
