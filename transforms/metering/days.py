"""Keeps the totals of each point and day, into which partial sums merge in any order.

Energy is in millionths of a kWh or kvarh. The columns are:

    rows, estimated, banded       the number of rows: all, the estimated, and those with a `band`
    capacitive_rows, export_rows  the number of rows that have that value
    active_kwh, nt_kwh            active energy: all of it, and the part in NT
    inductive_kvarh, capacitive_kvarh
    relieved_kvarh                inductive energy that was subtracted for an outage
    vt_peak, nt_peak              the highest measured interval, packed with its slot (see `sums`)
    estimated_peak                the same for estimated intervals
    least, export_kwh             the lowest active and the highest export value that was measured
    day_mask                      the intervals that have a row (see `day_mask`)
    no_active_mask                those of them that lack active energy
    no_inductive_mask             those of them that lack inductive energy
    shards                        a bit for each shard that holds rows of the day
"""

from collections.abc import Callable
from typing import NamedTuple

import polars as pl

from transforms.metering.placement import DAYS_PER_POINT, KEY, Placement
from transforms.metering.sums import DaySums


class _MergeRule(NamedTuple):
    """How the values of one column are combined."""

    dtype: type[pl.DataType]
    empty: int | None
    """The value in a day that has no rows."""
    merge: Callable[..., pl.Expr]


SUM_COLUMNS = {
    **dict.fromkeys(("rows", "estimated", "banded", "capacitive_rows", "export_rows"), pl.UInt32),
    **dict.fromkeys(("active_kwh", "nt_kwh", "inductive_kvarh", "capacitive_kvarh"), pl.Int64),
    "relieved_kvarh": pl.Int64,
}
MAX_COLUMNS = ("vt_peak", "nt_peak", "estimated_peak", "export_kwh")
_MASK_COLUMNS = ("day_mask", "no_active_mask", "no_inductive_mask")
_MERGE_RULES = {
    **{name: _MergeRule(dtype, 0, pl.Expr.add) for name, dtype in SUM_COLUMNS.items()},
    **dict.fromkeys(_MASK_COLUMNS, _MergeRule(pl.Int128, 0, pl.Expr.add)),
    **dict.fromkeys(MAX_COLUMNS, _MergeRule(pl.Int64, None, pl.max_horizontal)),
    "least": _MergeRule(pl.Int64, None, pl.min_horizontal),
    "shards": _MergeRule(pl.UInt64, 0, pl.Expr.or_),
}

IS_IRREGULAR = pl.col("day_mask").bitwise_count_ones() != pl.col("rows")
"""Whether a day has a duplicate or an invalid row, so that its totals can't be used."""


class DayTotals:
    """The totals of each day of each measured point, updated in place.

    A day's `key` is its index in every column. So nothing is searched, and memory doesn't depend
    on the number or the order of the files.
    """

    def __init__(self, placement: Placement) -> None:
        self._key_count = placement.measured_points * DAYS_PER_POINT
        self._spans = placement.expand_spans_to_days("span", "metered")
        # A column is allocated only once some day has a value in it.
        self._columns: dict[str, pl.Series] = {}

    def add(self, sums: DaySums) -> None:
        """Merge partial sums into the totals. Those of ignored or unknown points are dropped."""
        for part in sums:
            measured = part.filter(KEY < self._key_count)
            keys = measured.drop_in_place("key")
            new_columns = [
                column
                for column in measured
                if not column.eq_missing(_MERGE_RULES[column.name].empty).all()
            ]
            old_totals = pl.DataFrame([self._get_column(new.name)[keys] for new in new_columns])
            merges = (_MERGE_RULES[new.name].merge(pl.col(new.name), new) for new in new_columns)
            for merged in old_totals.select(merges):
                self._columns[merged.name].scatter(keys, merged)

    def reset(self, keys: pl.Series) -> None:
        """Empty the totals of days that are about to be summed again, but keep their `shards`."""
        for name, column in self._columns.items():
            if name != "shards":
                column.scatter(keys, _MERGE_RULES[name].empty)

    def to_frame(self) -> pl.LazyFrame:
        """Return one row per `key`, with its totals, its `span` and whether that is `metered`.

        `metered` means by an interval meter. Both columns are null for a day with no contract.
        """
        empty_columns = (
            pl.lit(rule.empty, rule.dtype).alias(name)
            for name, rule in _MERGE_RULES.items()
            if name not in self._columns
        )
        columns = list(self._columns.values())
        return self._spans.hstack(columns).lazy().with_row_index("key").with_columns(empty_columns)

    def _get_column(self, name: str) -> pl.Series:
        """Return a column of totals, which is allocated on first use."""
        if name not in self._columns:
            rule = _MERGE_RULES[name]
            # Not pl.zeros: a page of zeros that is read before it is written faults twice.
            nulls = pl.repeat(None, self._key_count, dtype=rule.dtype, eager=True).alias(name)
            self._columns[name] = nulls if rule.empty is None else nulls.fill_null(rule.empty)
        return self._columns[name]
