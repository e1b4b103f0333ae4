"""Unpacks an earlier commit, and gives it the benchmark's folders with a decision that it knows."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from benchmarks.portfolio import write_trial_decision
from benchmarks.processes import ARRANGEMENTS


def unpack(root: Path, commit: str) -> None:
    shutil.rmtree(folder := root / "release", ignore_errors=True)
    folder.mkdir()
    tree = subprocess.check_output(["git", "archive", commit], cwd=Path(__file__).parents[1])
    subprocess.run(["tar", "-x", "-C", folder], input=tree, check=True)
    for name in ARRANGEMENTS:
        without = shutil.ignore_patterns("tariffs")
        shutil.copytree(root / name, folder / name, ignore=without, copy_function=os.link)
        write_trial_decision(folder / name, folder / "tariffs" / "decisions")


if __name__ == "__main__":
    unpack(Path(sys.argv[1]), sys.argv[2])
