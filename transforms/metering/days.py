"""One record for each day of each watched point, into which sums merge in any order."""

from collections.abc import Callable

import polars as pl

from transforms.metering.placement import DAYS, KEY, Placement
from transforms.metering.sums import Sums

ADDED = {
    **dict.fromkeys(("rows", "estimated", "banded", "capacitive_rows", "export_rows"), pl.UInt32),
    **dict.fromkeys(("active_kwh", "nt_kwh", "inductive_kvarh", "capacitive_kvarh"), pl.Int64),
    "relieved_kvarh": pl.Int64,
}
HIGHEST = ("vt_peak", "nt_peak", "estimated_peak", "export_kwh")
_MERGES: dict[str, tuple[type[pl.DataType], int | None, Callable[..., pl.Expr]]] = {
    **{name: (dtype, 0, pl.Expr.add) for name, dtype in ADDED.items()},
    **dict.fromkeys(("bits", "no_active", "no_inductive"), (pl.Int128, 0, pl.Expr.add)),
    **dict.fromkeys(HIGHEST, (pl.Int64, None, pl.max_horizontal)),
    "least": (pl.Int64, None, pl.min_horizontal),
    "shards": (pl.UInt64, 0, pl.Expr.or_),
}
"""Each column's type, its value in a day with no rows, and how two values become one."""

IRREGULAR = pl.col("bits").bitwise_count_ones() != pl.col("rows")


class Days:
    """A day's place is its key, so nothing is searched, and memory doesn't depend on the files."""

    def __init__(self, placement: Placement) -> None:
        self._count = placement.watched * DAYS
        self._spans = placement.by_key("span", "metered")
        # A column takes room only once some day has a value in it.
        self._columns: dict[str, pl.Series] = {}

    def add(self, sums: Sums) -> None:
        for part in sums:
            watched = part.filter(KEY < self._count)
            keys = watched.drop_in_place("key")
            news = [it for it in watched if not it.eq_missing(_MERGES[it.name][1]).all()]
            olds = pl.DataFrame([self._column(it.name)[keys] for it in news])
            for merged in olds.select(_MERGES[it.name][2](pl.col(it.name), it) for it in news):
                self._columns[merged.name].scatter(keys, merged)

    def _column(self, name: str) -> pl.Series:
        if name not in self._columns:
            dtype, none, _ = _MERGES[name]
            # Written out: a page of zeros that is read before it is written faults twice.
            nulls = pl.repeat(None, self._count, dtype=dtype, eager=True).alias(name)
            self._columns[name] = nulls if none is None else nulls.fill_null(none)
        return self._columns[name]

    def forget(self, keys: pl.Series) -> None:
        """Empties days that are about to be summed again, but for where their rows lie."""
        for name, column in self._columns.items():
            if name != "shards":
                column.scatter(keys, _MERGES[name][1])

    def records(self) -> pl.LazyFrame:
        """One row per `key`, with its `span` and whether that is `metered` by intervals, if any."""
        unused = (
            pl.lit(none, dtype).alias(name)
            for name, (dtype, none, _) in _MERGES.items()
            if name not in self._columns
        )
        columns = list(self._columns.values())
        return self._spans.hstack(columns).lazy().with_row_index("key").with_columns(unused)
