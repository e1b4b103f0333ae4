"""The settings that a command makes in its whole process, and how to undo them."""

import atexit
import gc
import io
import logging
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType

from sadzba.common.terminal import log, restoring_logger

_is_dedicated = False


def is_dedicated() -> bool:
    """Return whether this process runs one command and nothing else."""
    return _is_dedicated


def set_up_output() -> None:
    """Send Sadzba's log to standard error, and escape the letters that a terminal can't show."""
    for stream in _text_streams():
        stream.reconfigure(errors="backslashreplace")
    log.handlers, log.propagate = [logging.StreamHandler()], False
    log.setLevel(logging.INFO)


def silence_prefect_console() -> None:
    """Keep Prefect's own log off the terminal. Call it before Prefect is imported."""
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")


@contextmanager
def restoring_state() -> Iterator[None]:
    """Put the environment, the loggers and the standard streams back as they were on entry."""
    with ExitStack() as stack:
        stack.callback(_restore_environment, dict(os.environ))
        stack.enter_context(restoring_logger(log))
        # Prefect gives the root logger a handler of its own.
        stack.enter_context(restoring_logger(logging.getLogger()))
        for stream in _text_streams():
            stack.callback(stream.reconfigure, errors=stream.errors)
        yield


def tune_for_speed(hide_pandas: bool) -> None:
    """Speed up a process that runs one command and exits. This can't be undone."""
    global _is_dedicated
    _is_dedicated = True
    # Imports create millions of objects and no garbage.
    gc.set_threshold(200_000, 20, 100)
    # A last search for garbage would take longer than many commands do.
    atexit.register(gc.freeze)
    # NumPy, which pyarrow loads, would start a spinning thread per core.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # By default Polars' allocator returns freed memory so soon that each stage must map it again.
    os.environ.setdefault("_RJEM_MALLOC_CONF", "dirty_decay_ms:2000,muzzy_decay_ms:0")
    # Arrow's own allocator reserves gigabytes, which count under `ulimit -v`.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    if hide_pandas:
        sys.meta_path = [_NoPandas if finder is PathFinder else finder for finder in sys.meta_path]


def _text_streams() -> list[io.TextIOWrapper]:
    return [stream for stream in (sys.stdout, sys.stderr) if isinstance(stream, io.TextIOWrapper)]


def _restore_environment(saved: dict[str, str]) -> None:
    for name in os.environ.keys() - saved.keys():
        del os.environ[name]
    os.environ.update(saved)


class _NoPandas(PathFinder):
    """Hides pandas and hypothesis. Sadzba uses neither, but pandera would import both."""

    @classmethod
    def find_spec(
        cls, fullname: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return (
            None
            if fullname in ("pandas", "hypothesis")
            else super().find_spec(fullname, path, target)
        )
