"""Writes to the terminal: the log, results and progress bars."""

import logging
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

log = logging.getLogger("sadzba")
_LONG_RUN_ROWS = 10_000_000
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def escape_control_chars(text: str) -> str:
    """Return the text with its control characters escaped, so that it can't alter a terminal."""
    return _CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def print_lines(lines: Iterable[str]) -> None:
    """Print a command's result on standard output, with control characters escaped."""
    print(escape_control_chars("\n".join(lines)))


@contextmanager
def progress_bar(
    label: str, rows: int, many: int = _LONG_RUN_ROWS
) -> Iterator[Callable[[int], None]]:
    """Show a progress bar if there are at least `many` rows, and standard error is a terminal.

    Yields a function to call with the number of rows that have just been done.
    """
    if rows < many or not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, refresh_per_second=4) as bar:
        task = bar.add_task(label, total=rows)
        yield lambda done: bar.advance(task, done)


@contextmanager
def restoring_logger(logger: logging.Logger) -> Iterator[None]:
    """Put a logger's level, handlers, filters and propagation back as they were on entry."""
    level, propagate = logger.level, logger.propagate
    handlers, filters = list(logger.handlers), list(logger.filters)
    try:
        yield
    finally:
        logger.setLevel(level)
        logger.handlers, logger.filters, logger.propagate = handlers, filters, propagate
