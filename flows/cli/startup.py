"""Sets the process up for a short life of heavy work."""

import atexit
import gc
import os
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType


def tune() -> None:
    # Imports make millions of objects and no garbage.
    gc.set_threshold(200_000, 20, 100)
    # NumPy, which pyarrow loads, would start a spinning thread per core.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Polars' allocator hands freed memory back so soon that each stage must fault it in anew.
    os.environ.setdefault("_RJEM_MALLOC_CONF", "dirty_decay_ms:2000,muzzy_decay_ms:0")


def take_over(hide_pandas: bool) -> None:
    """What only a process that runs nothing but Sadzba may do."""
    # A last search for garbage takes longer than many a command.
    atexit.register(gc.freeze)
    if hide_pandas:
        sys.meta_path = [_NoPandas if it is PathFinder else it for it in sys.meta_path]


class _NoPandas(PathFinder):
    """Sadzba doesn't use pandas, but pandera spends most of a second on it if it finds it."""

    @classmethod
    def find_spec(
        cls, fullname: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return None if fullname == "pandas" else super().find_spec(fullname, path, target)
