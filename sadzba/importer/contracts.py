"""What the DATA folder's contracts say of the points, if it has contracts that can be read yet."""

from functools import cached_property
from pathlib import Path

import polars as pl

from sadzba.common.errors import InputError
from sadzba.inputs.folder import table_paths
from sadzba.tabular.sheets import read_bytes
from sadzba.tabular.table import no_table, read_table
from schemas.inputs import Contracts


class Contracted:
    def __init__(self, data: Path) -> None:
        self._data = data

    @cached_property
    def rows(self) -> pl.DataFrame:
        try:
            path = table_paths(self._data)["contracts"]
            rows = read_table(path.name, read_bytes(path), Contracts).rows
        except InputError:
            rows = no_table(Contracts).rows
        return pl.concat([rows.valid, rows.rejected], how="diagonal")

    @cached_property
    def points(self) -> frozenset[str]:
        return frozenset(self.rows["point_id"].drop_nulls())

    def __contains__(self, point: object) -> bool:
        return point in self.points
