"""Refuses an export at its first faulty row."""

import polars as pl

from flows.basics.errors import InputError
from flows.office.cells import TYPED


def refuse(name: str, faulty: pl.DataFrame, message: str, /, **words: object) -> None:
    """If there is a faulty row. `{...}` in the message is one of its cells, or of `words`."""
    if faulty.is_empty():
        return
    first = faulty.row(0, named=True)
    cells = {key: str(it or "").removeprefix(TYPED)[:60] for key, it in first.items()}
    cells["misshapen"] = first.get("misshapen") or ""
    more = f" {len(faulty) - 1:,} more rows are like it." if len(faulty) > 1 else ""
    raise InputError(f"{name}, row {first['row']}: {message.format(**cells | words)}{more}")
