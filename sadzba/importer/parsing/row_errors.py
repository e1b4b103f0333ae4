"""Refuses an export at its first faulty row."""

import polars as pl

from sadzba.common.errors import InputError
from sadzba.tabular.cells import TYPED
from schemas.names import TIME_ZONE


def refuse(name: str, faulty: pl.DataFrame, message: str, /, **words: object) -> None:
    """If there is a faulty row. `{...}` in the message is one of its cells, or of `words`.

    One that stands for several says in `rows` for how many.
    """
    if faulty.is_empty():
        return
    first = faulty.row(0, named=True)
    cells = {
        key: str("" if it is None else it).removeprefix(TYPED)[:60] for key, it in first.items()
    }
    cells["misshapen"] = first.get("misshapen") or ""
    count = int(faulty["rows"].sum()) if "rows" in faulty.columns else faulty["row"].n_unique()
    more = f" {count - 1:,} more rows are like it." if count > 1 else ""
    raise InputError(f"{name}, row {first['row']}: {message.format(**cells | words)}{more}")


def first_interval(rows: pl.DataFrame) -> str:
    """The point and the local time of the earliest of some profile rows."""
    start = pl.col("interval_start").dt.convert_time_zone(TIME_ZONE)
    point, at = rows.select(pl.col("point_id").cast(pl.String), start).sort(pl.all()).row(0)
    return f"{point} at {at:%Y-%m-%d %H:%M}"
