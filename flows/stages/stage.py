"""How a stage of a run is carried out, timed and logged."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T")
log = logging.getLogger("sadzba")
_LONG_RUN_ROWS = 10_000_000


class Stages:
    """Runs each stage in place. The Prefect flow has a subclass that makes each a task."""

    flow_run: dict[str, str] | None = None

    def run(self, name: str, work: Callable[[], T], size: Callable[[T], str]) -> T:
        started = time.perf_counter()
        result = work()
        self.say(f"{name}: {size(result)} in {time.perf_counter() - started:.2f} s")
        return result

    def say(self, message: str) -> None:
        log.info(message)


@contextmanager
def progress(label: str, rows: int) -> Iterator[Callable[[int], None]]:
    """A bar on the terminal while many rows are read. Call what it yields as rows are done."""
    if rows < _LONG_RUN_ROWS or not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, refresh_per_second=4) as bar:
        task = bar.add_task(label, total=rows)
        yield lambda done: bar.advance(task, done)
