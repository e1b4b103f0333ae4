"""The terminal: the log, progress bars, and users' text, which must not steer it."""

import logging
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

log = logging.getLogger("sadzba")
_LONG_RUN_ROWS = 10_000_000
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def escape_control_chars(text: str) -> str:
    return _CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def print_lines(lines: Iterable[str]) -> None:
    print(escape_control_chars("\n".join(lines)))


@contextmanager
def progress_bar(
    label: str, rows: int, many: int = _LONG_RUN_ROWS
) -> Iterator[Callable[[int], None]]:
    """A bar on the terminal while `many` rows are worked. Call what it yields as rows are done."""
    if rows < many or not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, refresh_per_second=4) as bar:
        task = bar.add_task(label, total=rows)
        yield lambda done: bar.advance(task, done)
