"""Reads one file that a user gives to `import`, with all that is packed in it."""

import hashlib
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import polars as pl

from flows.basics.errors import InputError
from flows.importing import mscons, tables
from flows.importing.archives import unpacked
from flows.importing.options import Options
from flows.office.sheets import content_of
from schemas.inputs import SERIES, Profiles

INTERVAL = ("point_id", "interval_start")
GIVEN = (*SERIES, "band")
_VERSION = re.compile(r"_V(\d{1,6})(?![a-z\d])[^/]*$", re.IGNORECASE)


@dataclass(frozen=True)
class Export:
    path: Path
    rows: pl.DataFrame
    """Profile rows. `has_*` tells an empty value from a column that the file doesn't give."""
    notes: list[str]

    @cached_property
    def digest(self) -> str:
        """The same for the same rows, whatever the file's name, order or encoding."""
        return hashlib.sha256(self.rows.write_csv().encode()).hexdigest()[:16]


def read_export(path: Path, options: Options) -> Export:
    notes: list[str] = []
    parts = []
    for name, content in unpacked(str(path), content_of(path), notes):
        is_message = mscons.is_xml(content)
        read = mscons.profiles_in if is_message else tables.profiles_in
        # OKTE numbers a message's corrections in its name.
        version = _VERSION.search(name) if is_message else None
        for rows in read(name, content, options, notes):
            given = {f"has_{it}": it in rows.columns for it in GIVEN}
            revision = pl.lit(int(version[1]), pl.Int64) if version else pl.col("revision")
            parts.append(rows.with_columns(**given, revision=revision))
    rows = pl.concat([Profiles.no_rows(), *parts], how="diagonal")
    if rows.is_empty():
        raise InputError(f"{path}: it has no quarter-hours. Check the period that was exported.")
    rows = _of_the_point(path, rows, options.point, notes).with_columns(
        pl.col("quality").replace("measured", None)
    )
    return Export(path, rows.unique().sort(pl.all()), list(dict.fromkeys(notes)))


def _of_the_point(
    path: Path, rows: pl.DataFrame, point: str | None, notes: list[str]
) -> pl.DataFrame:
    """`--point` names a file's only point, or picks one of several."""
    points = rows["point_id"].unique().sort()
    if point is None or points.to_list() == [point]:
        return rows
    if len(points) == 1:
        notes.append(f"{path}: its point {points[0]} is imported as {point}.")
        return rows.with_columns(point_id=pl.lit(point))
    if point not in points:
        raise InputError(
            f"{path}: it has {len(points):,} points, such as {points[0]}, and {point} is none of "
            "them. Leave out --point, or give one of them."
        )
    notes.append(f"{path}: of its {len(points):,} points, only {point} is imported.")
    return rows.filter(point_id=point)
