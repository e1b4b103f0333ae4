"""Times whole processes, taking turns so that a slow minute falls on all alike."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from statistics import median

SADZBA = str(Path(sys.executable).with_name("sadzba"))
Command = Sequence[str | Path]
ARRANGEMENTS = ("sorted", "one", "by_day", "daily", "per_point")
PEERS = ("PySAM", "eeco")
# A process that prints this line is timed by it, and not as a whole.
OWN_TIME = "Seconds that count: "


@dataclass(frozen=True)
class Cost:
    seconds: float
    gigabytes: float
    log: str


def module(name: str, *arguments: str | Path) -> Command:
    return [sys.executable, "-m", f"benchmarks.{name}", *arguments]


def cost_of(command: Command) -> Cost:
    with tempfile.TemporaryFile("w+") as log:
        started = time.perf_counter()
        process = subprocess.Popen(command, stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = (
            time.perf_counter() - started,
            os.waitstatus_to_exitcode(status),
        )
        log.seek(0)
        said = log.read()
    if process.returncode not in (0, 3):
        sys.exit(f"{command} failed:\n{said}")
    if own := re.search(f"^{OWN_TIME}(.+)$", said, re.MULTILINE):
        seconds = float(own[1])
    return Cost(seconds, usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024), said)


def medians(commands: Mapping[str, Command], runs: int, ledgers: Path) -> dict[str, Cost]:
    """Each one's median run, with its highest memory. Every round starts with no `ledgers`."""
    costs: dict[str, list[Cost]] = {name: [] for name in commands}
    for _ in range(runs):
        shutil.rmtree(ledgers, ignore_errors=True)
        ledgers.mkdir(parents=True)
        for name, command in commands.items():
            _warm(command)
            costs[name].append(cost := cost_of(command))
            print(f"  {name}: {cost.seconds:.2f} s, {cost.gigabytes:.2f} GB", file=sys.stderr)
    return {
        name: Cost(
            median(cost.seconds for cost in own),
            max(cost.gigabytes for cost in own),
            sorted(own, key=lambda cost: cost.seconds)[len(own) // 2].log,
        )
        for name, own in costs.items()
    }


def _warm(command: Command) -> None:
    """Brings its profiles into the page cache, so that the disk is not what is timed."""
    for folder in (word for word in command if isinstance(word, Path)):
        for path in folder.glob("profiles/**/*.parquet"):
            with path.open("rb", buffering=0) as file:
                while file.read(2**20):
                    pass


@contextmanager
def prefect_server(home: Path) -> Iterator[None]:
    """While it lives, the commands started here record their runs on it."""
    for name in [key for key in os.environ if key.startswith("PREFECT_")]:
        del os.environ[name]
    os.environ["PREFECT_HOME"] = str(home)
    # Prefect reads its home as it is imported.
    from flows.orchestration.server import server_for_schedule

    with server_for_schedule(port=0):
        yield
