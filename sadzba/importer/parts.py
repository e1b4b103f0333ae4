"""What a table or a message gives of some series."""

from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl

from sadzba.importer.context import Context
from sadzba.importer.parsing.energy import energies
from sadzba.importer.parsing.labels import Naming
from schemas.inputs import SERIES

GIVEN = (*SERIES, "band")


@dataclass(frozen=True)
class Part:
    rows: pl.DataFrame
    """Profile rows and their `meter`. `has_*` tells an empty value from one that isn't given."""
    naming: Naming
    sheet: str = ""


def part_of(
    rows: pl.DataFrame, units: Mapping[str, str], step: int, naming: Naming, context: Context
) -> Part:
    rows = energies(rows, units, step, naming.facts, context)
    rows = rows.with_columns(pl.lit(None, pl.Float64).alias(it) for it in SERIES if it not in units)
    # A series with no value at all wasn't measured. Active energy is then a gap.
    given = {f"has_{it}": bool(rows[it].count()) for it in GIVEN}
    return Part(rows.with_columns(**given | {"has_active_kwh": "active_kwh" in units}), naming)
