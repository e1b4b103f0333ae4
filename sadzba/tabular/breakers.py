"""A breaker as an electrician writes it: 3x63 is three phases of 63 A."""

import polars as pl

from sadzba.tabular.cells import whole_number

_BREAKER = r"^(?:([13])\s*[xX×*]\s*)?(\d[\d.,]*)\s*[Aa]?$"
_IN_AMPERES = ("breaker_a", "rk_a")


def with_phases_apart(cells: pl.DataFrame) -> tuple[pl.DataFrame, pl.Series]:
    """The cells as if amperes and `phases` had been written apart, and where the two disagree."""
    amperes = [
        pl.col(it) for it in _IN_AMPERES if it in cells and cells[it].str.contains(r"\D").any()
    ]
    if not amperes or "phases" not in cells.columns:
        return cells, pl.Series(dtype=pl.Boolean)
    stated = [pl.col("phases"), *(it.str.extract(_BREAKER, 1) for it in amperes)]
    counts = list(map(whole_number, stated))
    disagree = cells.select(pl.max_horizontal(counts) != pl.min_horizontal(counts)).to_series()
    bare = (it.str.replace(_BREAKER, "${2}") for it in amperes)
    return cells.with_columns(*bare, phases=pl.coalesce(stated)), disagree
