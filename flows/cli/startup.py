"""Sets the process up for a short life of heavy work."""

import gc
import os


def tune() -> None:
    # Imports make millions of objects and no garbage.
    gc.set_threshold(200_000, 20, 100)
    # NumPy, which pyarrow loads, would start a spinning thread per core.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Polars' allocator hands freed memory back so soon that each stage must fault it in anew.
    os.environ.setdefault("_RJEM_MALLOC_CONF", "dirty_decay_ms:2000,muzzy_decay_ms:0")
